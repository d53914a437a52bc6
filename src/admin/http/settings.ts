import { readFile } from 'node:fs/promises';
import { describeError } from '../../base/errors.js';
import { defineSettings, derive, setting } from '../../config/declare.js';
import type { ConfigReader } from '../../config/reader.js';
import { domainName, integer, ip, list, port, text } from '../../config/values.js';
import type { TlsProfile } from '../../net/sockets.js';
import { prepareTls } from '../../net/system-tls.js';
import { isLoopback } from '../../protocol/ip.js';
import { STATUS_AUTH, statusAccess } from '../status/access.js';

const SECTION = 'Http';
/** For TLS 1.2. Those of TLS 1.3 are all sound. */
const CIPHERS = 'ECDHE+AESGCM:ECDHE+CHACHA20';

const settings = defineSettings(SECTION, {
  port: setting('Port', port(0), '0', 'The TCP port for the console, the API and the metrics; 0 turns it off.'),
  bind: setting(
    'Bind',
    list(ip, /[,;\s]/),
    '127.0.0.1',
    'The addresses to listen on; 0.0.0.0 is every IPv4 one, and :: every IPv6 one.',
  ),
  hostNames: setting(
    'HostNames',
    list(domainName, /[,;\s]/),
    '',
    'The DNS names that a URL may have. An IP address and localhost always work.',
  ),
  maxClients: setting('MaxClients', integer('connections', 1), '64', 'How many may be open at once.'),
  certificateFile: setting(
    'Certificates',
    text(),
    '',
    'The PEM file with our certificate and its chain. It turns HTTPS on.',
  ),
  keyFile: setting('PrivateKey', text(), '', 'The PEM file with its key, not encrypted.'),
});

async function readProfile(reader: ConfigReader): Promise<TlsProfile | undefined> {
  const { certificateFile, keyFile } = await reader.get(settings);
  if (certificateFile === '' && keyFile === '') return undefined;
  const fail = (key: string, problem: string) =>
    void reader.diagnostics.add('error', reader.origin(SECTION, key), `${key}: ${problem}`);
  if (keyFile === '') return fail('Certificates', 'HTTPS needs PrivateKey too');
  if (certificateFile === '') return fail('PrivateKey', 'HTTPS needs Certificates too');
  const read = (key: string, path: string, what: string) =>
    readFile(path, 'latin1').then(
      (pem) => (pem.includes(`${what.toUpperCase()}-----`) ? pem : fail(key, `${path} holds no PEM ${what}`)),
      (error) => fail(key, `cannot read ${path}: ${describeError(error)}`),
    );
  const certificates = await read('Certificates', certificateFile, 'certificate');
  const key = await read('PrivateKey', keyFile, 'private key');
  if (certificates === undefined || key === undefined) return undefined;
  const profile = { key, passphrase: '', certificates, authorities: [], ciphers: CIPHERS, verifiesClients: false };
  try {
    prepareTls(profile);
  } catch (error) {
    fail('PrivateKey', `it does not work with Certificates: ${describeError(error)}`);
  }
  return profile;
}

/** The certificate is read at each reload. `tls` is undefined for plain HTTP. */
export const httpConfig = derive(async (reader) => {
  const values = await reader.get(settings);
  if (values.port === 0) return { ...values, tls: undefined };
  const { rule } = await reader.get(statusAccess);
  const warn = (key: string, message: string) =>
    reader.diagnostics.add('warning', reader.origin(SECTION, key), `${key}: ${message}`);
  const isExposed = !values.bind.every(isLoopback);
  if (values.bind.length === 0)
    reader.diagnostics.add('error', reader.origin(SECTION, 'Bind'), 'Bind: expected an IP address');
  if (rule.every((all) => all.includes('forbid'))) warn('Port', `the rule in [${STATUS_AUTH}] lets nobody in`);
  if (isExposed && rule.some((all) => all.every((word) => word === 'allow')))
    warn('Bind', `by the rule in [${STATUS_AUTH}], anyone who reaches this port can end calls`);
  if (isExposed && values.certificateFile === '' && rule.flat().includes('password'))
    warn('Bind', 'without Certificates, passwords cross the network in the clear');
  return { ...values, tls: await readProfile(reader) };
}, settings);
