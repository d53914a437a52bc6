export const count = (value: number): string => value.toLocaleString('en');

export const plural = (value: number, noun: string): string => `${count(value)} ${noun}${value === 1 ? '' : 's'}`;

const two = (value: number): string => String(value).padStart(2, '0');

/** In the browser's time zone, with the date unless it is today. */
export function moment(iso: string): string {
  const date = new Date(iso);
  const time = [date.getHours(), date.getMinutes(), date.getSeconds()].map(two).join(':');
  if (date.toDateString() === new Date().toDateString()) return time;
  return `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())} ${time}`;
}

export function duration(seconds: number): string {
  const [days, hours, minutes] = [seconds / 86_400, (seconds / 3600) % 24, (seconds / 60) % 60].map(Math.floor);
  if (days) return `${days} d ${hours} h`;
  if (hours) return `${hours} h ${minutes} min`;
  return minutes ? `${minutes} min ${seconds % 60} s` : `${seconds} s`;
}

export function bitRate(bits: number): string {
  const power = Math.min(Math.floor(Math.log10(Math.max(bits, 1)) / 3), 3);
  return `${Number((bits / 1000 ** power).toPrecision(3))} ${['', 'k', 'M', 'G'][power]}bit/s`;
}

export const aliasList = (aliases: readonly { readonly value: string }[]): string =>
  aliases.map(({ value }) => value).join(', ');

/** The API's errors start in lower case. */
export function sentence(error: unknown): string {
  const text = error instanceof Error ? error.message : String(error);
  return text.replace(/^(the|no|there|a) /, (word) => word.charAt(0).toUpperCase() + word.slice(1));
}
