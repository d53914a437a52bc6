import { createHash } from 'node:crypto';
import { hostname } from 'node:os';
import { credentialSettings, readCredentials } from '../../backends/snmp/credentials.js';
import { defineSettings, derive, setting } from '../../config/declare.js';
import { checked, flag, hostAndPort, ip, list, network, optional, port, seconds, text } from '../../config/values.js';
import { zoneSettings } from '../../zone/settings.js';

const SECTION = 'SNMP';
/** RFC 3411, 5: enterprise 27938, and then octets of our own choice. */
const ENGINE_PREFIX = Buffer.from('80006d2205', 'hex');

const engineId = checked('5 to 32 bytes in hex', (value) => {
  const hex = /^(?:0x)?((?:[0-9a-f]{2}){5,32})$/i.exec(value)?.[1];
  return hex === undefined ? undefined : Buffer.from(hex, 'hex');
});

const settings = defineSettings(SECTION, {
  enabled: setting('EnableSNMP', flag, '0', 'Run the agent, and send traps.'),
  ip: setting('AgentListenIP', ip, '127.0.0.1', "The agent's address; 0.0.0.0 is all of them."),
  port: setting('AgentListenPort', port(0), '161', "The agent's UDP port; with 0 we only send traps."),
  allowed: setting(
    'AllowRequestsFrom',
    list(network),
    '',
    'The only networks that the agent answers; any, if unset. They need credentials too.',
  ),
  ...credentialSettings('', 'that may read from the agent'),
  engineId: setting(
    'EngineID',
    optional(engineId),
    '',
    "Our SNMPv3 engine ID; if unset, it is made from the host's name and the gatekeeper's.",
  ),
  traps: setting('EnableTraps', flag, '1', 'Send traps to TrapHost.'),
  warningTraps: setting('EnableWarningTraps', flag, '0', 'Send the traps of severity warning too.'),
  trapHost: setting('TrapHost', optional(hostAndPort(162)), '', 'Where traps go; the port is 162 unless given.'),
  trapCommunity: setting(
    'TrapCommunity',
    text(),
    '',
    'Send SNMPv2c traps with this community; without it, SNMPv3 as User.',
  ),
  trapInterval: setting(
    'TrapInterval',
    seconds(1, 86_400),
    '60',
    'The least time between two traps for the same failure.',
  ),
});

export const snmpConfig = derive(async (reader) => {
  const values = await reader.get(settings);
  const { enabled } = values;
  const credentials = enabled
    ? await readCredentials(reader, SECTION, '', values)
    : { community: undefined, user: undefined };
  const warn = (key: string, message: string) =>
    reader.diagnostics.add('warning', reader.origin(SECTION, key), message);

  const wantsAgent = enabled && values.port !== 0;
  const canAnswer = credentials.community !== undefined || credentials.user !== undefined;
  if (wantsAgent && !canAnswer) warn('EnableSNMP', 'the SNMP agent stays off: it needs Community or User');

  const trapHost = enabled && values.traps ? values.trapHost : undefined;
  const trapLogin = values.trapCommunity === '' ? credentials.user : Buffer.from(values.trapCommunity);
  if (trapHost && !trapLogin) warn('TrapHost', 'no traps are sent: they need TrapCommunity or User');

  const { name } = await reader.get(zoneSettings);
  const ownId = createHash('sha256').update(`${hostname()}\n${name}`).digest().subarray(0, 12);
  return {
    engineId: values.engineId ?? Buffer.concat([ENGINE_PREFIX, ownId]),
    agent:
      wantsAgent && canAnswer
        ? { address: { ip: values.ip, port: values.port }, allowed: values.allowed, credentials }
        : undefined,
    traps:
      trapHost && trapLogin
        ? { host: trapHost, login: trapLogin, warnings: values.warningTraps, intervalMs: values.trapInterval * 1000 }
        : undefined,
  };
}, settings);
