import { existsSync } from 'node:fs';
import type { Clock, Timer } from './clock.js';
import { timestampFormat } from './timestamp.js';

export interface RotationSchedule {
  readonly period: 'Hourly' | 'Daily' | 'Weekly' | 'Monthly';
  /** 0 to 6 from Sunday, or 1 to 31. */
  readonly day: number;
  readonly hour: number;
  readonly minute: number;
}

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

/** A sleep is cut short at this, so that a change of the system time is noticed. */
const LONGEST_SLEEP_MS = 600_000;

/** Calls `rotate` at each moment of the schedule. */
export function rotateOn(schedule: RotationSchedule, clock: Clock, rotate: () => void): Timer {
  let timer: Timer;
  const sleep = (due: number) => {
    timer = clock.after(Math.min(due - clock.wallTime(), LONGEST_SLEEP_MS), () => {
      const isDue = clock.wallTime() >= due;
      sleep(isDue ? nextRotation(schedule, clock.wallTime()) : due);
      if (isDue) rotate();
    });
  };
  sleep(nextRotation(schedule, clock.wallTime()));
  return { cancel: () => timer.cancel() };
}

const suffix = timestampFormat('%Y%m%d-%H%M%S');

/** PATH.YYYYMMDD-HHMMSS, with a serial number if that is taken. */
export function rotatedName(path: string, time: number): string {
  const stamped = `${path}.${suffix(time)}`;
  let name = stamped;
  for (let serial = 1; existsSync(name); serial++) name = `${stamped}.${serial}`;
  return name;
}
