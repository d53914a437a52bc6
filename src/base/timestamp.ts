import { OperatorError } from './errors.js';

/** Formats milliseconds since the epoch, in local time. */
export type TimestampFormat = (time: number) => string;

export const WEEKDAYS = ['Sunday', 'Monday', 'Tuesday', 'Wednesday', 'Thursday', 'Friday', 'Saturday'];
const MONTHS = 'January February March April May June July August September October November December'.split(' ');

export function padded(value: number, width = 2): string {
  return String(value).padStart(width, '0');
}

function utcOffset(date: Date): string {
  const minutes = Math.abs(date.getTimezoneOffset());
  return `${date.getTimezoneOffset() > 0 ? '-' : '+'}${padded(Math.floor(minutes / 60))}${padded(minutes % 60)}`;
}

const zoneNames = new Map<number, string>();

/** ICU knows an abbreviation such as CET only in the locales that use it; elsewhere it says GMT+1. */
function zoneName(date: Date): string {
  let name = zoneNames.get(date.getTimezoneOffset());
  if (name === undefined) {
    name =
      ['en-US', 'en-GB', 'en-AU', 'en-IN', 'en-ZA', 'en-SG', 'en-HK', 'ja-JP']
        .map((locale) => new Intl.DateTimeFormat(locale, { timeZoneName: 'short' }).formatToParts(date))
        .map((parts) => parts.find((part) => part.type === 'timeZoneName')?.value ?? '')
        .find((candidate) => /^[A-Z]+$/.test(candidate)) ?? utcOffset(date);
    zoneNames.set(date.getTimezoneOffset(), name);
  }
  return name;
}

function dayOfYear(date: Date): number {
  const year = date.getFullYear();
  return (Date.UTC(year, date.getMonth(), date.getDate()) - Date.UTC(year, 0, 0)) / 86_400_000;
}

const weekday = (date: Date): string => WEEKDAYS[date.getDay()] ?? '';
const month = (date: Date): string => MONTHS[date.getMonth()] ?? '';

/** strftime's codes in the C locale, but %u is GnuGk's microseconds, and %L is milliseconds. */
const CODES: Record<string, string | ((date: Date) => string)> = {
  a: (date) => weekday(date).slice(0, 3),
  A: weekday,
  b: (date) => month(date).slice(0, 3),
  B: month,
  c: '%a %b %e %T %Y',
  d: (date) => padded(date.getDate()),
  D: '%m/%d/%y',
  e: (date) => String(date.getDate()).padStart(2),
  F: '%Y-%m-%d',
  h: '%b',
  H: (date) => padded(date.getHours()),
  I: (date) => padded(date.getHours() % 12 || 12),
  j: (date) => padded(dayOfYear(date), 3),
  L: (date) => padded(date.getMilliseconds(), 3),
  m: (date) => padded(date.getMonth() + 1),
  M: (date) => padded(date.getMinutes()),
  p: (date) => (date.getHours() < 12 ? 'AM' : 'PM'),
  r: '%I:%M:%S %p',
  R: '%H:%M',
  s: (date) => String(Math.floor(date.getTime() / 1000)),
  S: (date) => padded(date.getSeconds()),
  T: '%H:%M:%S',
  u: '%L000',
  w: (date) => String(date.getDay()),
  x: '%D',
  X: '%T',
  y: (date) => padded(date.getFullYear() % 100),
  Y: (date) => String(date.getFullYear()),
  z: utcOffset,
  Z: zoneName,
  '%': () => '%',
};

const NAMED_FORMATS = new Map([
  ['rfc822', '%a, %d %b %Y %T %z'],
  ['iso8601', '%F T %T %z'],
  ['cisco', '%T.%L %Z %a %b %d %Y'],
  ['mysql', '%F %T'],
]);

function compile(format: string): ((date: Date) => string)[] {
  return format.split(/(%.?)/).flatMap((piece) => {
    if (!piece.startsWith('%')) return piece ? [() => piece] : [];
    const code = CODES[piece.slice(1)];
    if (code === undefined) throw new OperatorError(`${piece} is not a timestamp code`);
    return typeof code === 'string' ? compile(code) : [code];
  });
}

/** `format` is RFC822, ISO8601, Cisco, MySQL or a strftime string. */
export function timestampFormat(format: string): TimestampFormat {
  const expanded = NAMED_FORMATS.get(format.toLowerCase()) ?? format;
  if (!expanded.includes('%')) throw new OperatorError('expected RFC822, ISO8601, Cisco, MySQL or a strftime format');
  const pieces = compile(expanded);
  return (time) => {
    const date = new Date(time);
    let text = '';
    for (const piece of pieces) text += piece(date);
    return text;
  };
}

export const rfc822 = timestampFormat('RFC822');
