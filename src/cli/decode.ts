import { once } from 'node:events';
import { createInterface } from 'node:readline';
import { OperatorError } from '../base/errors.js';
import { decode, PerError } from '../per/index.js';
import { RasMessage } from '../protocol/generated/h225.js';
import { type Json, signalToJson, toJson } from '../protocol/json.js';
import { decodeQ931, Q931Error } from '../protocol/q931.js';
import { decodeUserInfo } from '../protocol/signal-message.js';
import { looksLikeTpkt } from '../protocol/tpkt.js';

export const LAYERS = ['ras', 'q931', 'h245'] as const;
type Decoder = (bytes: Buffer) => Json;

/** A capture of a TCP segment starts with the TPKT header. */
const withoutTpkt = (bytes: Buffer): Buffer =>
  bytes.length > 4 && looksLikeTpkt(bytes) && bytes.readUInt16BE(2) === bytes.length ? bytes.subarray(4) : bytes;

async function decoderFor(layer: (typeof LAYERS)[number]): Promise<Decoder> {
  if (layer === 'ras') return (bytes) => toJson(decode(RasMessage, bytes));
  if (layer === 'q931') {
    return (bytes) => {
      const q931 = decodeQ931(withoutTpkt(bytes));
      return signalToJson({ q931, userInfo: decodeUserInfo(q931) });
    };
  }
  // The daemon does not need these codecs, so they are loaded only here.
  const { MultimediaSystemControlMessage } = await import('../protocol/generated/h245.js');
  return (bytes) => toJson(decode(MultimediaSystemControlMessage, withoutTpkt(bytes)));
}

function readHex(line: string): Buffer {
  const hex = line.replace(/^\s*0x|[\s:]/gi, '');
  if (/[^0-9a-f]/i.test(hex) || hex.length % 2 !== 0) throw new OperatorError('expected pairs of hex digits');
  return Buffer.from(hex, 'hex');
}

/** One line of hex in, one line of JSON out. */
export async function decodeLines(layer: (typeof LAYERS)[number]): Promise<number> {
  const decoder = await decoderFor(layer);
  let exitCode = 0;
  for await (const line of createInterface({ input: process.stdin, crlfDelay: Number.POSITIVE_INFINITY })) {
    if (line.trim() === '') continue;
    let result: Json;
    try {
      result = decoder(readHex(line));
    } catch (error) {
      if (!(error instanceof PerError || error instanceof Q931Error || error instanceof OperatorError)) throw error;
      result = { error: error.message };
      exitCode = 1;
    }
    if (!process.stdout.write(`${JSON.stringify(result)}\n`)) await once(process.stdout, 'drain');
  }
  return exitCode;
}
