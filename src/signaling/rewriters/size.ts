import { defineSettings, setting } from '../../config/declare.js';
import { flag, list, network, type ValueType } from '../../config/values.js';
import { PROXY } from '../../net/host.js';
import { inNetwork, ipToBytes, type Network } from '../../protocol/ip.js';
import { ROUTED_MODE } from '../../zone/settings.js';
import type { SetupRewriter } from './index.js';

// For devices that cannot take a large Setup.

const networks = list(network, /[,;\s]/);
const flagOrNetworks: ValueType<boolean | Network[]> = {
  name: `0, 1 or ${networks.name}`,
  parse: (text) => (/^[\da-f]*[.:]/i.test(text) ? networks.parse(text) : flag.parse(text)),
};

export const removalSettings = defineSettings(ROUTED_MODE, {
  tokens: setting(
    'RemoveH235Call',
    flagOrNetworks,
    '0',
    "Take the caller's tokens out of a Setup: of all, or of those from these networks.",
  ),
  features: setting('RemoveH460Call', flag, '0', "Take the caller's H.460 features out of a Setup."),
});

export const oldRemovalSettings = defineSettings(PROXY, {
  tokens: setting('DisableH235Call', flag, '0', 'The same as RemoveH235Call=1.'),
  features: setting('DisableH460Call', flag, '0', 'The same as RemoveH460Call=1.'),
});

export const removeExtras: SetupRewriter = ({ body }, { callerIp }, { config }) => {
  const [{ tokens, features }, old] = [config.get(removalSettings), config.get(oldRemovalSettings)];
  if (old.tokens || (Array.isArray(tokens) ? tokens.some((one) => inNetwork(ipToBytes(callerIp), one)) : tokens)) {
    body.tokens = undefined;
    body.cryptoTokens = undefined;
  }
  if (old.features || features) {
    body.neededFeatures = undefined;
    body.desiredFeatures = undefined;
    body.supportedFeatures = undefined;
  }
};
