import { readFile } from 'node:fs/promises';
import type { RedisTls } from '../backends/redis/connection.js';
import { redisUrl } from '../backends/redis/target.js';
import { describeError } from '../base/errors.js';
import { defineSettings, derive, setting } from '../config/declare.js';
import { checked, ip, optional, seconds, text } from '../config/values.js';

const SECTION = 'Cluster';
const AT_START = { needsRestart: true };
const word = checked('name of letters, digits and . : _ -', (value) =>
  /^[\w.:-]{1,64}$/.test(value) ? value : undefined,
);
const file = (key: string, description: string) => setting(key, text(), '', description);

export const clusterSettings = defineSettings(SECTION, {
  target: setting('Url', optional(redisUrl), '', 'The Redis or Valkey through which nodes share a zone.', AT_START),
  name: setting(
    'NodeName',
    optional(word),
    '',
    'Unique, and the same after a restart; if unset, our RAS address.',
    AT_START,
  ),
  address: setting('Address', optional(ip), '', 'The one of our addresses that other nodes and their endpoints use.'),
  prefix: setting('KeyPrefix', word, 'nodegk', 'Starts each key, so that zones can share a server.', AT_START),
  timeout: setting('NodeTimeout', seconds(2, 600), '5', 'The others take us for dead after this long without a sign.'),
  ca: file('CAFile', "For rediss: the authorities that we trust, instead of the system's."),
  cert: file('Certificates', 'For rediss: our certificate, if the server asks for one.'),
  key: file('PrivateKey', 'Its key.'),
});

/** Undefined without TLS. */
export const clusterTls = derive<{ readonly tls: RedisTls | undefined }>(async (reader) => {
  const settings = await reader.get(clusterSettings);
  const tls: Record<string, string> = {};
  for (const [name, key] of [
    ['ca', 'CAFile'],
    ['cert', 'Certificates'],
    ['key', 'PrivateKey'],
  ] as const) {
    const report = (problem: string) =>
      reader.diagnostics.add('error', reader.origin(SECTION, key), `${key}: ${problem}`);
    if (!settings[name]) continue;
    if (settings.target && !settings.target.tls) report('the Url does not start with rediss');
    await readFile(settings[name], 'latin1').then(
      (pem) => Object.assign(tls, { [name]: pem }),
      (error) => report(`cannot read ${settings[name]}: ${describeError(error)}`),
    );
  }
  return { tls: settings.target?.tls ? tls : undefined };
}, clusterSettings);
