import { readdir, readFile } from 'node:fs/promises';
import { join } from 'node:path';
import { describeError } from '../base/errors.js';
import { defineSettings, derive, setting } from '../config/declare.js';
import { keyFilled, revealPassword } from '../config/passwords.js';
import type { ConfigReader } from '../config/reader.js';
import { flag, text } from '../config/values.js';
import type { TlsProfile } from './sockets.js';
import { prepareTls } from './system-tls.js';

export const TLS_PORT = 1300;
const SECTION = 'TLS';

export const tlsSettings = defineSettings(SECTION, {
  enabled: setting('EnableTLS', flag, '0', 'Accept and place calls over TLS.'),
  keyFile: setting('PrivateKey', text(), 'tls_private_key.pem', 'The PEM file with our key.'),
  certificateFile: setting(
    'Certificates',
    text(),
    'tls_certificate.pem',
    'The PEM file with our certificate and its chain.',
  ),
  authorityFile: setting('CAFile', text(), '', 'A PEM file with the authorities that we trust.'),
  authorityFolder: setting('CADir', text(), '', 'A folder of such files.'),
  passphrase: setting('Passphrase', text(), '', 'For PrivateKey.'),
  keyFilled: keyFilled('With it, Passphrase is encrypted by addpasswd.'),
  ciphers: setting(
    'CipherList',
    text(),
    'ALL:!ADH:!LOW:!EXP:!MD5:!RC4:!SHA1:@STRENGTH',
    "The ciphers, in OpenSSL's notation.",
  ),
  verifiesClients: setting(
    'RequireRemoteCertificate',
    flag,
    '1',
    'A peer that connects to us must have a certificate too.',
  ),
  checksAddress: setting('CheckCertificateIP', flag, '0', "A name in a peer's certificate must lead to its address."),
});

const hasCertificate = (pem: string): boolean => /-----BEGIN (TRUSTED )?CERTIFICATE-----/.test(pem);

/** A folder of authorities holds other things too, and links that lead nowhere. */
async function readFolder(folder: string): Promise<string[]> {
  const texts: string[] = [];
  for (const name of await readdir(folder)) texts.push(await readFile(join(folder, name), 'latin1').catch(() => ''));
  return [...new Set(texts)];
}

async function readProfile(reader: ConfigReader): Promise<TlsProfile | undefined> {
  const settings = await reader.get(tlsSettings);
  if (!settings.enabled) return undefined;
  const problems: string[] = [];
  const report = (key: string, problem: string) => {
    problems.push(problem);
    reader.diagnostics.add('error', reader.origin(SECTION, key), `${key}: ${problem}`);
    return [];
  };
  const read = async (key: string, path: string, how = async (file: string) => [await readFile(file, 'latin1')]) =>
    path === '' ? [] : how(path).catch((error) => report(key, `cannot read ${path}: ${describeError(error)}`));
  const [key = ''] = await read('PrivateKey', settings.keyFile);
  const [certificates = ''] = await read('Certificates', settings.certificateFile);
  const authorities = [
    ...(await read('CAFile', settings.authorityFile)),
    ...(await read('CADir', settings.authorityFolder, readFolder)),
  ].filter(hasCertificate);
  if (problems.length > 0) return undefined;
  if (!hasCertificate(certificates)) report('Certificates', `${settings.certificateFile} holds no PEM certificate`);
  if (!key.includes('PRIVATE KEY-----')) report('PrivateKey', `${settings.keyFile} holds no PEM key`);
  if (authorities.length === 0)
    reader.diagnostics.add(
      'warning',
      reader.origin(SECTION, 'CAFile'),
      "no peer's certificate is valid: CAFile and CADir give no authority",
    );
  const passphrase = await revealPassword(reader, SECTION, 'Passphrase', settings.passphrase, settings.keyFilled);
  const { ciphers, verifiesClients } = settings;
  const profile = { key, passphrase, certificates, authorities, ciphers, verifiesClients };
  try {
    if (problems.length === 0) prepareTls(profile);
  } catch (error) {
    report(
      'EnableTLS',
      `PrivateKey, Passphrase, Certificates and CipherList do not work together: ${describeError(error)}`,
    );
  }
  return profile;
}

/** The files are read at each reload. `profile` is undefined while TLS is off. */
export const tlsConfig = derive(async (reader) => ({ profile: await readProfile(reader) }), tlsSettings);
