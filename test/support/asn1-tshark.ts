/** Wireshark's dissectors, which are generated from their own copy of the Recommendations. They only read files. */
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';

const run = promisify(execFile);

/** No name is looked up. Some generic parameters of an EncryptionSync would be taken for MIKEY messages. */
const READING_OPTIONS = ['-n', '--disable-protocol', 'mikey'];

/** One line of the packet details. */
export interface ShownField {
  /** The display filter name, such as `h225.requestSeqNum`. */
  readonly name: string;
  /** The line as a user sees it. */
  readonly showname: string;
  /** The value as a filter would state it. */
  readonly show: string;
  /** The octets that it was read from, in hex. */
  readonly value: string;
}

function fieldsOf(packet: string): ShownField[] {
  return [...packet.matchAll(/<(?:field|proto) ([^>]*)>/g)].map(([, attributes]) => {
    const pairs = [...attributes.matchAll(/(\w+)="([^"]*)"/g)].map(([, key, value]) => [key, value]);
    return { name: '', showname: '', show: '', value: '', ...Object.fromEntries(pairs) };
  });
}

/** Hands each packet straight to `dissector`, and returns the fields shown for each. */
export async function dissect(dissector: string, packets: readonly Buffer[]): Promise<ShownField[][]> {
  const directory = mkdtempSync(join(tmpdir(), 'nodegk-tshark-'));
  try {
    const dump = packets.map((packet) => `000000 ${packet.toString('hex').replace(/../g, '$& ')}\n`);
    writeFileSync(join(directory, 'packets.txt'), dump.join(''));
    const options = {
      cwd: directory,
      maxBuffer: 1 << 28,
      env: { ...process.env, WIRESHARK_CONFIG_DIR: directory, TZ: 'UTC' },
    };
    await run('text2pcap', ['-q', '-P', dissector, 'packets.txt', 'packets.pcap'], options);
    const { stdout } = await run('tshark', [...READING_OPTIONS, '-r', 'packets.pcap', '-T', 'pdml'], options);
    return stdout.split('<packet>').slice(1).map(fieldsOf);
  } finally {
    rmSync(directory, { recursive: true });
  }
}
