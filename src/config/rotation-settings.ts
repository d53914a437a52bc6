import type { RotationSchedule } from '../base/rotation.js';
import { WEEKDAYS } from '../base/timestamp.js';
import { setting, type ValuesOf } from './declare.js';
import type { ConfigReader } from './reader.js';
import { checked, expected, integer, text } from './values.js';

const timeOfDay = checked('MM or HH:MM', (value) => {
  const [, first, second] = /^(\d{1,2})(?::([0-5]?\d))?$/.exec(value) ?? [];
  return first === undefined
    ? undefined
    : { first: Number(first), second: second === undefined ? undefined : Number(second) };
});

/** For a section whose Rotate names a period. */
export const rotationSettings = {
  day: setting(
    'RotateDay',
    text(),
    '',
    'On which day of the week (Sun) or of the month (31 is the last); if unset, the first.',
  ),
  time: setting('RotateTime', timeOfDay, '00:59', 'At what local time; for Hourly, at what minute.'),
};

function readDay(period: RotationSchedule['period'], value: string): number {
  if (period === 'Monthly') return integer('day of the month', 1, 31).parse(value || '1');
  const named = WEEKDAYS.findIndex((name) =>
    [name, name.slice(0, 3)].some((form) => form.toLowerCase() === value.toLowerCase()),
  );
  return period !== 'Weekly' || named >= 0 ? named : integer('day of the week', 0, 6).parse(value || '0');
}

export function readSchedule(
  reader: ConfigReader,
  section: string,
  period: RotationSchedule['period'],
  { day, time }: ValuesOf<typeof rotationSettings>,
): RotationSchedule {
  const attempt = <T>(key: string, read: () => T) =>
    reader.attempt({ ...reader.origin(section, key), key, value: '' }, read);
  const [hour, minute] = period === 'Hourly' ? [0, time.second ?? time.first] : [time.first, time.second ?? 0];
  attempt('RotateTime', () => (hour < 24 && minute < 60) || expected('a time of day', `${hour}:${minute}`));
  return { period, hour, minute, day: attempt('RotateDay', () => readDay(period, day)) ?? 0 };
}
