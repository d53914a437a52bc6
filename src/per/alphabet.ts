import { badCharacter, Fault } from './errors.js';
import { bitsFor } from './layout.js';

const ABSENT = -1;

/** A permitted alphabet of two or more ASCII characters (X.691 30.5.2-4). */
export class Alphabet {
  /** Bits in a character: 1, 2, 4 or 8. */
  readonly unit: number;
  readonly #codeBySymbol = new Int8Array(256).fill(ABSENT);
  readonly #symbolByCode = new Int8Array(128).fill(ABSENT);

  constructor(characters: string) {
    const codes = [...new Set(Buffer.from(characters, 'latin1'))].sort((a, b) => a - b);
    this.unit = 1 << bitsFor(bitsFor(codes.length - 1) - 1);
    const codesFit = codes.every((code) => code < 1 << this.unit);
    codes.forEach((code, index) => {
      const symbol = codesFit ? code : index;
      this.#codeBySymbol[symbol] = code;
      this.#symbolByCode[code] = symbol;
    });
  }

  codeOf(symbol: number): number {
    const code = this.#codeBySymbol[symbol] ?? ABSENT;
    if (code === ABSENT) throw new Fault(`character number ${symbol} is not in the alphabet`);
    return code;
  }

  symbolOf(code: number): number {
    const symbol = this.#symbolByCode[code] ?? ABSENT;
    if (symbol === ABSENT) throw badCharacter(code);
    return symbol;
  }
}
