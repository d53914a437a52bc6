import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { CONFIG_PARTS } from '../src/daemon/config-parts.js';

/** A folder may import from those before it in this list. */
const LAYERS =
  'base per protocol config net backends endpoint zone state auth accounting routing media peers ras cluster signaling admin daemon cli'.split(
    ' ',
  );

const sources = readdirSync('src', { recursive: true }).filter((path) => path.endsWith('.ts'));
const importsOf = (path) =>
  [...readFileSync(join('src', path), 'utf8').matchAll(/(?:from |import\()'([^']+)'/g)].map(([, target]) => target);
const layerOf = (path) => LAYERS.indexOf(path.split('/')[0]);

test('imports point one way', () => {
  const upward = sources.flatMap((path) =>
    importsOf(path)
      .filter((target) => target.startsWith('.') && layerOf(join(dirname(path), target)) > layerOf(path))
      .map((target) => `${path} imports ${target}`),
  );
  expect([upward, sources.filter((path) => layerOf(path) < 0)]).toEqual([[], []]);
});

test('only the system layer opens sockets', () => {
  const users = sources.filter((path) => importsOf(path).some((target) => /^node:(net|dgram|tls)$/.test(target)));
  expect(users.sort()).toEqual([
    ...['descriptors', 'packets', 'sockets', 'stream', 'tls'].map((name) => `net/system-${name}.ts`),
    'protocol/ip.ts',
  ]);
  expect(sources.filter((path) => readFileSync(join('src', path), 'utf8').includes("'koffi'"))).toEqual([
    'net/linux/libc.ts',
  ]);
});

test('no test of `npm test` loads a package that may need a compiler', () => {
  const users = readdirSync('test', { recursive: true })
    .filter((path) => path.endsWith('.test.ts') && !/^(services|state|project)/.test(path))
    .filter((path) => /from '(better-sqlite3|.*\/sql-lab\.js)'/.test(readFileSync(join('test', path), 'utf8')));
  expect(users).toEqual([]);
});

/** Where a test need not write the section's name, because a helper does. */
const IMPLIED_BY = {
  'Gatekeeper::Main': /main|Main/,
  RoutedMode: /ROUTED|RoutedMode|natZone|PROXIED/,
  Proxy: /PROXIED/,
};

test('each declared setting is set in a test that names its section', () => {
  const texts = readdirSync('test', { recursive: true })
    .filter((path) => /\.ts$/.test(path) && !/^(project|bench|fuzz)/.test(path))
    .map((path) => readFileSync(join('test', path), 'utf8').replaceAll('\\n', '\n'));
  const untested = CONFIG_PARTS.flatMap(({ settings }) => settings).filter(({ section, key }) => {
    const name = section.replace('...', '');
    const near = texts.filter((text) => text.includes(name) || IMPLIED_BY[name]?.test(text));
    // A section of rules has no fixed keys: only its name is looked for.
    const isRule = /[ [|]|^(ALIAS|USER|NETWORK|NAME|REASON_NUMBER|EXTERNAL\w*)$/.test(key);
    const line = new RegExp(`(?<![\\w.])${key.replace(/\W/g, '\\$&')}=`);
    return !near.some((text) => isRule || line.test(text));
  });
  expect(untested.map(({ section, key }) => `[${section}] ${key}`)).toEqual([]);
});
