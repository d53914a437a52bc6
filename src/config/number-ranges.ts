import { OperatorError } from '../base/errors.js';
import { isDialedDigits } from '../protocol/alias.js';
import { expected, splitList, type ValueType } from './values.js';

/** `5650-5630` or `0100-0199`: the ends may stand in either order, and leading zeros are kept. */
export class NumberRange {
  private constructor(
    readonly low: bigint,
    readonly high: bigint,
    private readonly width: number,
  ) {}

  static parse(text: string): NumberRange | undefined {
    const [, first, last] = /^(\d{1,128})\s*-\s*(\d{1,128})$/.exec(text) ?? [];
    if (first === undefined || last === undefined) return undefined;
    const [low, high] = BigInt(first) <= BigInt(last) ? [first, last] : [last, first];
    return new NumberRange(BigInt(low), BigInt(high), low.length);
  }

  get size(): bigint {
    return this.high - this.low + 1n;
  }

  at(index: bigint): string {
    return String(this.low + index).padStart(this.width, '0');
  }

  includes(digits: string): boolean {
    if (!/^\d{1,128}$/.test(digits)) return false;
    const number = BigInt(digits);
    return number >= this.low && number <= this.high && this.at(number - this.low) === digits;
  }
}

/** Numbers and ranges, spelt out. */
export function numberRanges(maxCount: number): ValueType<string[]> {
  return {
    name: 'list of NUMBER or FIRST-LAST',
    joinRepeatsWith: ',',
    parse(text) {
      const numbers: string[] = [];
      for (const item of splitList(text)) {
        const range = NumberRange.parse(item);
        if (BigInt(numbers.length) + (range?.size ?? 1n) > maxCount) {
          throw new OperatorError(`more than ${maxCount} numbers: give the endpoint a prefix instead`);
        }
        if (range) for (let index = 0n; index < range.size; index++) numbers.push(range.at(index));
        else numbers.push(isDialedDigits(item) ? item : expected('a number or a range of numbers', item));
      }
      return numbers;
    },
  };
}
