import { OperatorError } from '../base/errors.js';
import { Pattern } from '../base/pattern.js';
import { type TimestampFormat, timestampFormat } from '../base/timestamp.js';
import { type HostAndPort, isHostName, parseHostAndPort } from '../protocol/address.js';
import { type Alias, aliasFromText } from '../protocol/alias.js';
import { type Network, parseIp, parseNetwork } from '../protocol/ip.js';

/** How a setting's text becomes its value. */
export interface ValueType<T> {
  /** The unit or form, for the reference: "seconds", "IP address". */
  readonly name: string;
  /** Throws an OperatorError that says what was expected. */
  parse(text: string): T;
  /** A repeated key adds to the list, where otherwise the first one counts. */
  readonly joinRepeatsWith?: string;
}

export function expected(what: string, text: string): never {
  throw new OperatorError(`expected ${what}, not "${text}"`);
}

/** `7200  // 2hr` and `34 # note`: GnuGk reads a number or a switch from the start of the value. */
export function withoutRemark(text: string): string {
  return text.replace(/\s*(?:#|;|\/\/).*$/, '');
}

const TRUE_WORDS = /^(1|t|true|y|yes|allow|accept)$/i;
const FALSE_WORDS = /^(0|f|false|n|no|off|forbid|deny|reject)$/i;

/** "on" and "2" are refused: they look true, and GnuGk reads them as false. */
export const flag: ValueType<boolean> = {
  name: '0 or 1',
  parse(text) {
    const word = withoutRemark(text);
    return TRUE_WORDS.test(word) || (!FALSE_WORDS.test(word) && expected('0 or 1', text));
  },
};

export function integer(name: string, min: number, max = 2 ** 31 - 1): ValueType<number> {
  return {
    name,
    parse(text) {
      const digits = withoutRemark(text);
      const value = /^[+-]?\d+$/.test(digits) ? Number(digits) : Number.NaN;
      return value >= min && value <= max ? value : expected(`a whole number from ${min} to ${max} (${name})`, text);
    },
  };
}

export const port = (min: 0 | 1): ValueType<number> => integer('port', min, 65535);
export const seconds = (min: number, max?: number): ValueType<number> => integer('seconds', min, max);
export const milliseconds = (min: number): ValueType<number> => integer('milliseconds', min);

export function text(maxLength = Number.POSITIVE_INFINITY): ValueType<string> {
  return {
    name: 'text',
    parse: (value) => (value.length <= maxLength ? value : expected(`at most ${maxLength} characters`, value)),
  };
}

/** Empty text gives undefined. */
export function optional<T>(type: ValueType<T>): ValueType<T | undefined> {
  return { ...type, parse: (value) => (value === '' ? undefined : type.parse(value)) };
}

export function splitList(value: string, separators = /[,;]/): string[] {
  return value
    .split(separators)
    .map((item) => item.trim())
    .filter((item) => item !== '');
}

export function list<T>(type: ValueType<T>, separators?: RegExp): ValueType<T[]> {
  return {
    name: `list of ${type.name}`,
    joinRepeatsWith: ',',
    parse: (value) => splitList(value, separators).map((item) => type.parse(item)),
  };
}

export function oneOf<const Word extends string>(...words: Word[]): ValueType<Word> {
  const name = words.join(', ');
  return {
    name,
    parse: (value) =>
      words.find((word) => word.toLowerCase() === withoutRemark(value).toLowerCase()) ??
      expected(`one of ${name}`, value),
  };
}

/** True for "allow" or "accept", and false for one of `refusals`. */
export function allowOr(...refusals: string[]): ValueType<boolean> {
  const words = oneOf('allow', 'accept', ...refusals);
  return { name: words.name, parse: (value) => !refusals.includes(words.parse(value)) };
}

/** A type from a reader that gives undefined for bad text. */
export function checked<T>(name: string, read: (value: string) => T | undefined): ValueType<T> {
  return { name, parse: (value) => read(value) ?? expected(name, value) };
}

export const ip: ValueType<string> = checked('IP address', parseIp);
export const network: ValueType<Network> = checked('IP/LENGTH or IP/MASK', parseNetwork);
export const alias: ValueType<Alias> = checked('alias', aliasFromText);
export const pattern: ValueType<Pattern> = { name: 'regular expression', parse: (value) => new Pattern(value) };
export const timestamp: ValueType<TimestampFormat> = { name: 'timestamp format', parse: timestampFormat };

export function hostAndPort(defaultPort: number): ValueType<HostAndPort> {
  return checked('HOST[:PORT]', (value) => parseHostAndPort(value, defaultPort));
}

export interface PortRange {
  readonly first: number;
  readonly last: number;
}

export const portRange: ValueType<PortRange> = checked('FIRST-LAST port range', (value) => {
  const [, first, last] = (/^(\d+)\s*[-–:,]\s*(\d+)$/.exec(withoutRemark(value)) ?? []).map(Number);
  return first && last && first <= last && last <= 65535 ? { first, last } : undefined;
});

export const domainName: ValueType<string> = checked('domain', (value) => (isHostName(value) ? value : undefined));
