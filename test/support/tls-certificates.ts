import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect } from 'vitest';
import { run } from './daemon.js';
import { scratchFolder } from './scratch.js';

const NEW_KEY = ['-newkey', 'ec', '-pkeyopt', 'ec_paramgen_curve:prime256v1'];

/** A certificate authority, made by openssl in a scratch folder. */
export function authority(authorityName = 'Test CA') {
  const folder = scratchFolder();
  const openssl = (...args) => expect(run(['openssl', ...args], { cwd: folder })).toMatchObject({ status: 0 });
  openssl('req', '-x509', ...NEW_KEY, '-nodes', '-subj', `/CN=${authorityName}`, '-keyout', 'ca.key', '-out', 'ca.pem');
  const file = join(folder, 'ca.pem');
  return {
    folder,
    file,
    /** `names` is a subjectAltName. The result has its `[TLS]` section in `ini`, and a TlsProfile in `profile`. */
    issue(name, { names = undefined, isExpired = false, passphrase = '', trusts = file } = {}) {
      const [keyFile, request, certificateFile] = ['key', 'csr', 'pem'].map((end) => join(folder, `${name}.${end}`));
      const protection = passphrase ? ['-passout', `pass:${passphrase}`] : ['-nodes'];
      const extension = names ? ['-addext', `subjectAltName=${names}`] : [];
      openssl(
        'req',
        ...NEW_KEY,
        ...protection,
        ...extension,
        '-subj',
        `/CN=${name}`,
        '-keyout',
        keyFile,
        '-out',
        request,
      );
      // Valid for no time at all, it has expired by the next second.
      const signing = ['-CA', file, '-CAkey', 'ca.key', '-copy_extensions', 'copy', '-days', isExpired ? '0' : '2'];
      openssl('x509', '-req', '-in', request, ...signing, '-out', certificateFile);
      const [key, certificates, trusted] = [keyFile, certificateFile, trusts].map((path) => readFileSync(path, 'utf8'));
      return {
        keyFile,
        certificateFile,
        ini: `[TLS]\nEnableTLS=1\nPrivateKey=${keyFile}\nCertificates=${certificateFile}\nCAFile=${trusts}\n`,
        profile: { key, passphrase, certificates, authorities: [trusted], ciphers: 'ALL', verifiesClients: true },
      };
    },
  };
}
