import type { Login } from '../../backends/snmp/client.js';
import { type Credentials, credentialSettings, readCredentials } from '../../backends/snmp/credentials.js';
import { Version } from '../../backends/snmp/message.js';
import { defineFamily, defineSettings, derive, setting } from '../../config/declare.js';
import { checked, integer, ip, oneOf, optional, port, seconds } from '../../config/values.js';
import { isHostName } from '../../protocol/address.js';
import { parseIp } from '../../protocol/ip.js';

const host = checked('host name or IP address', (text) => parseIp(text) ?? (isHostName(text) ? text : undefined));

const deviceSections = defineFamily('EP::', {
  host: setting(
    'SNMPHost',
    optional(host),
    '',
    'Where its H.320 entities are polled; if unset, where it is registered.',
  ),
  port: setting('SNMPPort', port(1), '161', "Its SNMP agent's port."),
  version: setting('SNMPVersion', oneOf('1', '2c'), '2c', 'The version that SNMPCommunity is used with.'),
  ...credentialSettings('SNMP', 'with which its H.320 entities are polled'),
});

const settings = defineSettings('H320', {
  interval: setting('PollInterval', seconds(1, 3600), '30', 'The time between two polls of a device.'),
  timeoutMs: setting(
    'PollTimeout',
    integer('milliseconds', 1, 60_000),
    '2000',
    'The wait for each of two tries of a request.',
  ),
  threshold: setting(
    'LineErrorThreshold',
    integer('percent', 0, 100),
    '10',
    'A gateway goes last while a line has more frames or CRC blocks in error than this; 100 is never.',
  ),
  recovery: setting(
    'RecoveryTime',
    seconds(1, 86_400),
    '120',
    'How long a gateway stays last after its last line errors.',
  ),
  listenIp: setting('NotificationListenIP', ip, '0.0.0.0', "The address for the devices' notifications."),
  listenPort: setting('NotificationListenPort', port(0), '0', 'Their UDP port, usually 162; 0 takes none.'),
});

export interface DeviceConfig {
  /** As the section writes it. */
  readonly name: string;
  /** See `configKey`. */
  readonly key: string;
  readonly host: string | undefined;
  readonly port: number;
  readonly credentials: Credentials;
  readonly login: Login;
}

export const h320Config = derive(
  async (reader) => {
    const { listenIp, listenPort, ...polling } = await reader.get(settings);
    const devices: DeviceConfig[] = [];
    for (const { name, section, values } of await reader.get(deviceSections)) {
      if (!(values.host || values.community || values.user || values.authPassword || values.privPassword)) continue;
      const credentials = await readCredentials(reader, section, 'SNMP', values);
      const { community, user } = credentials;
      const version = values.version === '1' ? Version.v1 : Version.v2c;
      const login: Login | undefined = user ? { version: Version.v3, user } : community && { version, community };
      if (login && !(user && community))
        devices.push({ name, key: name.toLowerCase(), host: values.host, port: values.port, credentials, login });
      else
        reader.diagnostics.add('error', reader.origin(section), `[${section}] needs either SNMPCommunity or SNMPUser`);
    }
    return { ...polling, devices, listen: listenPort === 0 ? undefined : { ip: listenIp, port: listenPort } };
  },
  deviceSections,
  settings,
);
