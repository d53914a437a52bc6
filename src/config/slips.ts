import { parseNetwork } from '../protocol/ip.js';
import type { Diagnostics } from './diagnostics.js';
import type { IniEntry } from './ini.js';

const SHORT_MASK = /(?<![\d.])(?:\d{1,3}\.){3}0\/255(?:\.\d{1,3}){1,2}(?![\d.])/g;
const NOT_ASCII = /[^\0-\x7f]/;

/** Warns of what a line of any section can have, and is perhaps not read as it was meant. */
export function reportSlips(entry: IniEntry, diagnostics: Diagnostics): void {
  const line = `${entry.key}=${entry.value}`;
  for (const [written] of line.includes('/255.') ? line.matchAll(SHORT_MASK) : []) {
    const network = parseNetwork(written);
    if (!network) continue;
    diagnostics.add(
      'warning',
      entry,
      `${written} has a short mask, and is read as ${network.ip}/${network.prefixLength}`,
    );
  }
  // We do not compose them: a password or a file's name may be meant that way.
  if (NOT_ASCII.test(line) && line !== line.normalize()) {
    diagnostics.add(
      'warning',
      entry,
      'this line has accents as separate characters, and will not match the same text from a peer: type it again',
    );
  }
}
