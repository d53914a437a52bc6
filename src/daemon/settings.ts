import { defineSettings, derive, setting } from '../config/declare.js';
import { MAIN } from '../config/reader.js';
import { checked, flag, port, text, withoutRemark } from '../config/values.js';
import { isIpv6, parseIp } from '../protocol/ip.js';
import { ROUTED_MODE } from '../zone/settings.js';

const multicastGroup = checked('IPv4 multicast address', (value) => {
  const group = parseIp(value);
  return group !== undefined && !isIpv6(group) && Number.parseInt(group, 10) >> 4 === 14 ? group : undefined;
});

export const daemonSettings = defineSettings(MAIN, {
  marker: setting(
    'Fortytwo',
    checked('42', withoutRemark),
    '',
    'Shows that this is a config file: there is a warning without it.',
    {
      spellings: ['Fourtytwo'],
    },
  ),
  rasPort: setting('UnicastRasPort', port(0), '1719', 'Our RAS port; 0 is any that is free.'),
  broadcast: setting('UseBroadcastListener', flag, '1', 'Answer GRQs that are broadcast.'),
  multicast: setting('UseMulticastListener', flag, '1', 'Answer GRQs that are multicast.'),
  multicastPort: setting('MulticastPort', port(1), '1718', 'The port for multicast discovery.'),
  multicastGroup: setting('MulticastGroup', multicastGroup, '224.0.1.41', 'The group for multicast discovery.'),
  disconnectOnShutdown: setting(
    'DisconnectCallsOnShutdown',
    flag,
    '1',
    'End the calls and unregister the endpoints when stopping.',
  ),
});

const idle = (key: string, fallback: string, noEffect: string) =>
  setting(key, text(), fallback, 'Accepted from GnuGk.', { noEffect });
const NO_THREADS = 'there are no threads to tune';
const NO_POLLING = 'sockets are not polled';

export const idleSettings = [
  defineSettings(MAIN, {
    signal: idle('SignalReadTimeout', '1000', NO_POLLING),
    status: idle('StatusReadTimeout', '3000', NO_POLLING),
    workers: idle('WorkerThreadIdleTimeout', '', NO_THREADS),
  }),
  defineSettings(ROUTED_MODE, {
    signalThreads: idle('CallSignalHandlerNumber', '5', NO_THREADS),
    priority: idle('ProxyHandlerHighPrio', '', NO_THREADS),
    cleanup: idle('SocketCleanupTimeout', '5000', 'a socket is freed as soon as it closes'),
  }),
];

/** Checks of the file as a whole. */
export const fileChecks = derive(async (reader) => {
  const { diagnostics, ini } = reader;
  if (ini.sections.length > 0 && (await reader.get(daemonSettings)).marker === '') {
    const { file, line } = reader.origin(MAIN);
    diagnostics.add(
      'warning',
      { file, line: line || 1 },
      `Fortytwo=42 is missing from [${reader.sectionName(MAIN)}]: is this the right file?`,
    );
  }
  return true;
});
