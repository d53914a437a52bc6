import { describeError } from '../base/errors.js';
import { derive } from '../config/declare.js';
import type { Origin } from '../config/diagnostics.js';
import type { SecureStream, Stream } from '../net/sockets.js';
import { tlsConfig, tlsSettings } from '../net/tls-config.js';
import { neighborConfigs } from '../peers/neighbor-config.js';
import { parentSettings } from '../peers/parent-config.js';
import { isHostName } from '../protocol/address.js';
import { parseIp } from '../protocol/ip.js';
import { endpointProfiles } from '../zone/endpoint-profiles.js';
import { callModeSettings } from '../zone/settings.js';
import { type SignallingContext, signallingSettings } from './context.js';

/** Warns of TLS that is asked for, and will not be used. */
export const tlsCheck = derive(async (reader) => {
  const { enabled } = await reader.get(tlsSettings);
  const warn = (origin: Origin, message: string) => reader.diagnostics.add('warning', origin, message);
  if (enabled && !(await reader.get(callModeSettings)).routed)
    warn(reader.origin('TLS', 'EnableTLS'), 'EnableTLS has no effect without GKRouted=1');
  const wanted = [
    ...[...(await reader.get(endpointProfiles)).values()].flatMap((profile) =>
      profile.useTls ? profile.originOf('UseTLS') : [],
    ),
    ...(await reader.get(neighborConfigs)).flatMap(({ name, useTls }) =>
      useTls ? reader.origin(`Neighbor::${name}`, 'UseTLS') : [],
    ),
    ...((await reader.get(parentSettings)).useTls ? [reader.origin('Endpoint', 'UseTLS')] : []),
  ];
  for (const origin of enabled ? [] : wanted)
    warn(origin, 'UseTLS has no effect without EnableTLS=1: these calls are not encrypted');
  return true;
});

/** A certificate may list hundreds, and each is a lookup. */
const MAX_NAMES = 16;

async function namesItsAddress({ stream, peerNames = [] }: SecureStream, { dns }: SignallingContext): Promise<boolean> {
  const { ip } = stream.remote;
  if (peerNames.some((name) => parseIp(name) === ip)) return true;
  const found = await Promise.all(
    peerNames
      .filter(isHostName)
      .slice(0, MAX_NAMES)
      .map((name) => dns.ipOf(name)),
  );
  return found.includes(ip);
}

/** Runs TLS on a new connection. `done` gets the stream, or why there is none, unless the returned function cancels. */
export function secure(
  plain: Stream,
  role: 'client' | 'server',
  context: SignallingContext,
  done: (result: Stream | string) => void,
): () => void {
  const { config, clock, sockets, log } = context;
  const { profile } = config.get(tlsConfig);
  let pending = true;
  const cancel = () => {
    timer.cancel();
    if (pending) plain.abort();
    pending = false;
  };
  const finish = (result: Stream | string) => {
    if (!pending) return;
    pending = typeof result === 'string';
    cancel();
    done(result);
  };
  const timer = clock.after(config.get(signallingSettings).setupTimeout, () =>
    finish('the handshake took too long (SetupTimeout)'),
  );
  if (!profile) finish('TLS is switched off');
  else {
    sockets.secure(plain, role, profile, (result) => {
      if (result instanceof Error) return finish(describeError(result));
      if (!result.peerNames || !config.get(tlsSettings).checksAddress) return finish(result.stream);
      namesItsAddress(result, context)
        .then((isNamed) =>
          finish(isNamed ? result.stream : 'its certificate is not for its address (CheckCertificateIP)'),
        )
        .catch((error) => log.fault(error));
    });
  }
  return cancel;
}
