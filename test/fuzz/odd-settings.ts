import { readdirSync, readFileSync } from 'node:fs';
import { loadConfig } from '../../src/config/load.js';
import { CONFIG_PARTS } from '../../src/daemon/config-parts.js';
import { mutateText, oddText } from './mutate-text.js';
import { randomSource } from './random.js';
import { zoneConfig } from './zone-config.js';

export const SETTINGS = CONFIG_PARTS.flatMap((part) => part.settings);

export const EXAMPLES = [
  ...readdirSync('etc/examples')
    .filter((name) => name.endsWith('.ini'))
    .map((name) => readFileSync(`etc/examples/${name}`, 'utf8').replace(/^[;#].*\n/gm, '')),
  zoneConfig({ ...randomSource(1), oneIn: () => true }, 'folder'),
];

/** Without `[SQLConfig]`'s queries, which would reach for a database. */
export const load = (text) => loadConfig('gk.ini', { text, encoding: 'utf-8', byteOrderMark: false }, CONFIG_PARTS);

/** The lines that the examples have in each section. `[EP::a]` and `[EP::b]` count as one. */
const familyOf = (section) => (/^(EP|Neighbor)::/.exec(section)?.[0] ?? section).toLowerCase();
const exampleLines = new Map();
for (const [, section, body] of EXAMPLES.join('\n').matchAll(/^\[(.*)\]\n((?:[^[].*\n?)*)/gm)) {
  const lines = body.split('\n').filter((line) => line.includes('='));
  exampleLines.set(familyOf(section), [...(exampleLines.get(familyOf(section)) ?? []), ...lines]);
}

const FILLERS = { IP: '10.1.0.1', NETWORK: '10.1.0.0/16', HOST: '10.1.0.2', PORT: '1720', ALIAS: '801', MODE: 'PROXY' };

/** Something near to a form of the reference, such as `HOST[:PORT]`. */
const filledIn = ({ pick }, form) =>
  pick(form.split(/ or |, |\|/))
    .replace(/[[\]]|,\.\.\./g, '')
    .replace(/[A-Z][A-Z_]+/g, (word) => FILLERS[word.split('_').at(-1)] ?? pick(['8', '9', '1']));

/** A section with one line: a declared setting or a rule, with an odd value. */
export function oddSetting(random, { section, key, type, default: usual }) {
  const { pick, oneIn } = random;
  const isRule = !/^[\w.]+$/.test(key) || !/[a-z\d]/.test(key);
  const examples = (exampleLines.get(familyOf(section)) ?? []).filter((line) => isRule || line.startsWith(`${key}=`));
  const [name, ...rest] = pick([
    ...examples,
    `${isRule ? filledIn(random, key) : key}=${usual || filledIn(random, type)}`,
  ]).split('=');
  const value = oneIn(2) ? oddText(random, type.split(/\W+/)) : mutateText(random, rest.join('='));
  const line = isRule && oneIn(2) ? `${mutateText(random, name)}=${rest.join('=')}` : `${name}=${value}`;
  return `[${section.replace('...', section.startsWith('EP') ? 'a' : 'Scripted')}]\n${line.replace(/[\r\n]/g, '')}\n`;
}
