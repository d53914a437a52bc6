import { once } from 'node:events';
import { mkdirSync, writeFileSync } from 'node:fs';
import { connect } from 'node:net';
import { join } from 'node:path';
import { expect } from 'vitest';
import { freePort, LOOPBACK, run } from './daemon.js';
import { scratchFolder } from './scratch.js';
import { restartable } from './server-lab.js';

export const BASE = 'dc=h350,dc=test';
const READER = `cn=gk,${BASE}`;

const UTF8 = 'SYNTAX 1.3.6.1.4.1.1466.115.121.1.15';
const ASCII = 'EQUALITY caseIgnoreIA5Match SUBSTR caseIgnoreIA5SubstringsMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.26';

/** The attributes of H.350.1 and H.350.2 that a gatekeeper reads, by their numbers below 0.0.8.350.1.1. */
const ATTRIBUTES = [
  ['3.1.1', 'h323IdentityGKDomain', ASCII],
  ['3.1.2', 'h323Identityh323-ID', ASCII],
  ['3.1.3', 'h323IdentitydialedDigits', ASCII],
  ['3.1.5', 'h323IdentityURL-ID', `EQUALITY caseExactMatch ${UTF8}`],
  ['4.1.1', 'h235IdentityEndpointID', `EQUALITY caseIgnoreMatch SUBSTR caseIgnoreSubstringsMatch ${UTF8}`],
  ['4.1.2', 'h235IdentityPassword', 'EQUALITY octetStringMatch SYNTAX 1.3.6.1.4.1.1466.115.121.1.40'],
];

/** Only the gatekeeper's own entry may read passwords. */
const configuration = (folder, tls) => `
include /etc/ldap/schema/core.schema
${ATTRIBUTES.map(([number, name, rules]) => `attributetype ( 0.0.8.350.1.1.${number} NAME '${name}' ${rules} )`).join('\n')}
modulepath /usr/lib/ldap
moduleload back_mdb
${tls ? `TLSCertificateFile ${folder}/cert.pem\nTLSCertificateKeyFile ${folder}/key.pem\nsecurity tls=1` : ''}
database mdb
suffix "${BASE}"
directory ${folder}/data
dbnosync
access to attrs=h235IdentityPassword by dn.exact="${READER}" read by * none
access to attrs=userPassword by * auth
access to * by * read
`;

function ldif(entries) {
  const lines = (entry) =>
    Object.entries(entry).flatMap(([name, values]) =>
      [values].flat().map((value) => `${name}:: ${Buffer.from(value).toString('base64')}`),
    );
  return [
    { dn: BASE, objectClass: ['dcObject', 'organization'], dc: 'h350', o: 'test' },
    { dn: READER, objectClass: 'person', cn: 'gk', sn: 'gk', userPassword: 'reader' },
    ...entries.map((entry, index) => ({
      dn: `cn=${index},${BASE}`,
      objectClass: ['device', 'extensibleObject'],
      cn: `${index}`,
      ...entry,
    })),
  ]
    .map((entry) => `${lines(entry).join('\n')}\n\n`)
    .join('');
}

/** Writes key.pem and cert.pem: a certificate for 127.0.0.1 that nobody has signed but itself. */
function makeCertificate(folder) {
  const options = `-x509 -newkey ec -pkeyopt ec_paramgen_curve:P-256 -nodes -keyout key.pem -out cert.pem -subj /CN=test -addext subjectAltName=IP:${LOOPBACK}`;
  expect(run(['openssl', 'req', ...options.split(' ')], { cwd: folder })).toMatchObject({ status: 0 });
}

/** slapd says that it is starting before it listens. */
function isListening(port) {
  const socket = connect(port, LOOPBACK);
  return once(socket, 'connect')
    .then(
      () => true,
      () => false,
    )
    .finally(() => socket.destroy());
}

/** A real OpenLDAP on loopback. With `tls` it serves nobody before StartTLS. */
export async function startOpenLdap(entries, { tls = false } = {}) {
  const folder = scratchFolder();
  const port = await freePort();
  const file = join(folder, 'slapd.conf');
  mkdirSync(join(folder, 'data'));
  writeFileSync(file, configuration(folder, tls));
  if (tls) makeCertificate(folder);
  expect(run(['/usr/sbin/slapadd', '-f', file], { input: ldif(entries) })).toMatchObject({ status: 0 });
  // -s 0 keeps it out of the machine's syslog.
  const command = ['/usr/sbin/slapd', '-f', file, '-h', `ldap://${LOOPBACK}:${port}`, '-d', 'none', '-s', '0'];
  const anonymous = `[GkH350::Settings]\nServerName=${LOOPBACK}\nServerPort=${port}\nSearchBaseDN=${BASE}\nRequestTimeout=60000\n`;
  return {
    ...(await restartable(command, () => isListening(port))),
    port,
    certificate: join(folder, 'cert.pem'),
    anonymous,
    section: `${anonymous}BindUserDN=${READER}\nBindUserPW=reader\n`,
  };
}
