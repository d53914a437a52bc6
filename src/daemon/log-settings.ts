import { WEEKDAYS } from '../base/timestamp.js';
import { defineSettings, derive, setting } from '../config/declare.js';
import { MAIN } from '../config/reader.js';
import { checked, expected, integer, oneOf, optional, text } from '../config/values.js';

export const LOG_FILE = 'LogFile';

const levelSettings = defineSettings(MAIN, {
  level: setting('TraceLevel', integer('level', 0), '0', 'How much to log, from 0 to 5.', { needsRestart: true }),
});

const timeOfDay = checked('MM or HH:MM', (value) => {
  const [, first, second] = /^(\d{1,2})(?::([0-5]?\d))?$/.exec(value) ?? [];
  return first === undefined
    ? undefined
    : { first: Number(first), second: second === undefined ? undefined : Number(second) };
});

const fileSettings = defineSettings(LOG_FILE, {
  file: setting('Filename', optional(text()), '', 'The log file; if unset, standard error.', { needsRestart: true }),
  period: setting(
    'Rotate',
    oneOf('Hourly', 'Daily', 'Weekly', 'Monthly', '0'),
    '0',
    'How often to start a new log file.',
  ),
  day: setting(
    'RotateDay',
    text(),
    '',
    'On which day of the week (Sun) or of the month (31 is the last); if unset, the first.',
  ),
  time: setting('RotateTime', timeOfDay, '00:59', 'At what local time; for Hourly, at what minute.'),
});

export interface RotationSchedule {
  readonly period: 'Hourly' | 'Daily' | 'Weekly' | 'Monthly';
  /** 0 to 6 from Sunday, or 1 to 31. */
  readonly day: number;
  readonly hour: number;
  readonly minute: number;
}

function readDay(period: RotationSchedule['period'], value: string): number {
  if (period === 'Monthly') return integer('day of the month', 1, 31).parse(value || '1');
  const named = WEEKDAYS.findIndex((name) =>
    [name, name.slice(0, 3)].some((form) => form.toLowerCase() === value.toLowerCase()),
  );
  return period !== 'Weekly' || named >= 0 ? named : integer('day of the week', 0, 6).parse(value || '0');
}

export const logSettings = derive(
  async (reader) => {
    const { level } = await reader.get(levelSettings);
    const { file, period, day, time } = await reader.get(fileSettings);
    const attempt = <T>(key: string, read: () => T) =>
      reader.attempt({ ...reader.origin(LOG_FILE, key), key, value: '' }, read);
    if (period === '0') return { level, file, rotation: undefined };
    if (file === undefined)
      reader.diagnostics.add(
        'warning',
        reader.origin(LOG_FILE, 'Rotate'),
        'Rotate has no effect without Filename or -o',
      );
    const [hour, minute] = period === 'Hourly' ? [0, time.second ?? time.first] : [time.first, time.second ?? 0];
    attempt('RotateTime', () => (hour < 24 && minute < 60) || expected('a time of day', `${hour}:${minute}`));
    const rotation: RotationSchedule = {
      period,
      hour,
      minute,
      day: attempt('RotateDay', () => readDay(period, day)) ?? 0,
    };
    return { level, file, rotation };
  },
  levelSettings,
  fileSettings,
);

/** The first moment of the schedule after `time`, in local time. A month too short for the day uses its last. */
export function nextRotation({ period, day, hour, minute }: RotationSchedule, time: number): number {
  const now = new Date(time);
  const [year, month, date] = [now.getFullYear(), now.getMonth(), now.getDate()];
  const candidates = {
    Hourly: (step: number) =>
      time - (now.getMinutes() * 60 + now.getSeconds()) * 1000 - now.getMilliseconds() + (step * 60 + minute) * 60_000,
    Daily: (step: number) => new Date(year, month, date + step, hour, minute).getTime(),
    Weekly: (step: number) => new Date(year, month, date - now.getDay() + day + 7 * step, hour, minute).getTime(),
    Monthly: (step: number) =>
      new Date(
        year,
        month + step,
        Math.min(day, new Date(year, month + step + 1, 0).getDate()),
        hour,
        minute,
      ).getTime(),
  };
  const first = candidates[period](0);
  return first > time ? first : candidates[period](1);
}
