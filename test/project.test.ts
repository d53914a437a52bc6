import { readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';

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
});
