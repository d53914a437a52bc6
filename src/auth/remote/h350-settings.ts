import { access, constants } from 'node:fs/promises';
import type { LdapOptions } from '../../backends/ldap/session.js';
import { describeError, OperatorError } from '../../base/errors.js';
import { defineSettings, derive, setting } from '../../config/declare.js';
import { keyFilled, revealPassword } from '../../config/passwords.js';
import { flag, hostAndPort, milliseconds, oneOf, optional, port, text, type ValueType } from '../../config/values.js';

export const H350 = 'GkH350::Settings';

const bindMode: ValueType<'simple'> = {
  name: 'simple',
  parse(word) {
    const mode = oneOf('simple', 'sasl', 'kerberos').parse(word);
    if (mode === 'simple') return mode;
    throw new OperatorError(`nodegk cannot bind by ${mode}: use simple, with StartTLS=1 to protect the password`);
  },
};

const declared = defineSettings(H350, {
  server: setting('ServerName', hostAndPort(0), '127.0.0.1', 'The LDAP server.'),
  port: setting('ServerPort', port(1), '389', 'Its port, if ServerName has none.'),
  startTls: setting('StartTLS', flag, '0', "Encrypt the connection, and check the server's certificate."),
  caFile: setting(
    'CAFile',
    optional(text()),
    '',
    "For StartTLS: a PEM file of the certificates to trust, instead of Node's.",
  ),
  baseDn: setting('SearchBaseDN', text(), '', 'The entry below which to search.'),
  bindDn: setting('BindUserDN', text(), '', 'Whom to bind as; if unset, the bind is anonymous.'),
  password: setting('BindUserPW', text(), '', 'The password of BindUserDN.'),
  keyFilled: keyFilled('If set, BindUserPW is encrypted, with this padding.'),
  mode: setting('BindAuthMode', bindMode, 'simple', 'How to bind. sasl and kerberos are errors.'),
  timeoutMs: setting(
    'RequestTimeout',
    milliseconds(1),
    '2000',
    'How long a search may take, with connecting and binding.',
  ),
  serviceControl: setting(
    'ServiceControl',
    flag,
    '1',
    'Name the directory in each RCF, if ServerName and SearchBaseDN are set.',
  ),
  assignsAliases: setting('AssignedAliases', flag, '0', 'Give an endpoint the other aliases of its H.350.1 entry.'),
  assignsGatekeepers: setting(
    'GatekeeperDiscovery',
    flag,
    '0',
    "Send an endpoint to its entry's h323IdentityGKDomain.",
  ),
});

export const h350Settings = derive(async (reader) => {
  const values = await reader.get(declared);
  const { server, startTls, caFile, baseDn, bindDn, timeoutMs, assignsAliases, assignsGatekeepers } = values;
  const refuse = (key: string, why: string) =>
    reader.diagnostics.add('error', reader.origin(H350, key), `${key} ${why}`);
  // A server takes a name with no password for an anonymous bind (RFC 4513, 5.1.2), and then hides the passwords.
  if (bindDn && !values.password) refuse('BindUserDN', 'needs BindUserPW');
  if (assignsAliases && !baseDn) refuse('AssignedAliases', 'needs SearchBaseDN');
  if (assignsGatekeepers && !baseDn) refuse('GatekeeperDiscovery', 'needs SearchBaseDN');
  if (caFile && !startTls) refuse('CAFile', 'needs StartTLS=1');
  if (caFile)
    await access(caFile, constants.R_OK).catch((error) => refuse('CAFile', `cannot be read: ${describeError(error)}`));
  const password = await revealPassword(reader, H350, 'BindUserPW', values.password, values.keyFilled);
  const ldap: LdapOptions = {
    host: server.host,
    port: server.port || values.port,
    startTls,
    caFile,
    baseDn,
    bindDn,
    password,
    timeoutMs,
  };
  const namesServer = reader.isSet(H350, 'ServerName');
  return {
    ldap,
    assignsAliases,
    assignsGatekeepers,
    isAdvertised: values.serviceControl && namesServer && baseDn !== '',
  };
}, declared);
