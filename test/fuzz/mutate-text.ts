import type { Random } from './random.js';

/** What has a meaning somewhere: in an address, a number, a pattern, a template, a record or a JavaScript object. */
// biome-ignore format: a table
export const ODD_TEXTS = [
  '', ' ', '\0', 'a\0', '\t', '\r\n;\r\n', '\u2028', '\x1b[2J', 'é', 'İ', 'ß', '漢', '\ud800', '\uffff', '\ufeff', '😀',
  '0', '1', '-1', '-0', '0.5', '1e99', '0x10', 'NaN', '127', '128', '255', '256', '65535', '65536', '2147483648',
  '4294967296', '999999999999999', '99999999999999999999', '1-0', '0-65536', '24:60',
  '__proto__', 'constructor', 'toString', 'default', 'ALL', 'any',
  '#', '*', ',', '+', '!', '.', '%', '=', ':=', ':', ';', '|', '-', '@', '##', '"', "'", '\\', '[', ']', '(', ')', '&', '~',
  '^(a+)+$', '[[:alpha:', 'a{9999}', '(?<x', '$1', '$&', '%1', '%{', '%{x}', '%{constructor}', '%%', '%E0%A4%A', '<b>',
  '800', '801', '9', '912#', '+912', '7123', '6123', 'jan', 'peter', 'queue', 'GK',
  '0.0.0.0', '127.0.0.1', '10.0.0.1', '10.0.0.1:1721', '10.1.0.2:0', '192.168.0.5', '224.0.1.41', '255.255.255.255',
  '10.0.0.0/33', '10.0.0.0/255.0.255.0', '::', '::1', '[::1]:1720', '::ffff:10.0.0.1', 'fe80::1%lo', '[', 'host.test',
  'h323:', 'h323:@', 'h323:801@10.0.0.1', 'h323:%00@host.test;x', '801@10.1.0.2:1720', '10.1.0.2##801', 'x@[::1]',
  'ip:10.1.0.2', 'e164:801', 'url:漢', 'email:é', 'IP=10.1.0.2', 'NAT=10.1.0.2', 'NoNAT',
];

/** At the sizes of the fields that a text may end up in. */
const LENGTHS = [31, 33, 82, 127, 128, 129, 253, 254, 255, 256, 257, 512, 513, 3000];

export function oddText(random: Random, words: readonly string[] = []): string {
  const { pick, oneIn } = random;
  const text = pick(words.length > 0 && oneIn(2) ? words : ODD_TEXTS);
  if (oneIn(8)) return text.padEnd(pick(LENGTHS), pick([text, '1', 'x']));
  return oneIn(4) ? text + oddText(random, words) : text;
}

/** Replaces, drops, repeats or adds a word or a separator. */
export function mutateText(random: Random, text: string, words: readonly string[] = []): string {
  const { below, pick, oneIn } = random;
  const parts = text.split(/([^\w.])/).filter(Boolean);
  do {
    const at = below(parts.length + 1);
    const odd = oddText(random, words);
    parts.splice(at, 1, pick([odd, odd, odd, '', odd + (parts[at] ?? ''), (parts[at] ?? '').repeat(2)]));
  } while (oneIn(3));
  return parts.join('');
}
