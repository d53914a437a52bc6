import { defineSettings, setting } from '../config/declare.js';
import { MAIN } from '../config/reader.js';
import { flag, list, oneOf, seconds, type ValueType } from '../config/values.js';
import { MECHANISMS, type Mechanism } from '../protocol/h235/tokens.js';

// GnuGk's default list has DES, which we lack: naming it enables nothing.
const names = list(oneOf(...MECHANISMS, 'DES', 'NONE'), /[,;\s]/);

export const mechanismList: ValueType<Mechanism[]> = {
  ...names,
  name: `list of ${MECHANISMS.join(', ')}, or NONE`,
  parse: (text) => names.parse(text).filter((name) => name !== 'DES' && name !== 'NONE'),
};

export const mechanismSettings = defineSettings(MAIN, {
  enabled: setting(
    'Authenticators',
    mechanismList,
    MECHANISMS.join(','),
    'The password hashes that we accept, the preferred one first.',
  ),
});

export const h235Settings = defineSettings('H235', {
  gracePeriod: setting('TimestampGracePeriod', seconds(1), '7210', "How far a token's time may be from ours."),
  checkSender: setting(
    'CheckSendersID',
    flag,
    '1',
    "A token's user must be one of the sender's aliases, unless a module's CheckID is set.",
  ),
  requireReceiver: setting('RequireGeneralID', flag, '0', 'An H.235.1 token must name us as its receiver.'),
  refuseReplays: setting('VerifyRandomNumber', flag, '1', 'Refuse a token that has been used before.', {
    caution: (on) => (on ? undefined : 'whoever captures a token can use it until TimestampGracePeriod is over'),
  }),
  useEndpointId: setting(
    'UseEndpointIdentifier',
    flag,
    '1',
    'Our signed messages name an endpoint by its identifier, not its user name.',
  ),
});
