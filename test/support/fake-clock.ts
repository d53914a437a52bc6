import { type Clock, TimerHeap } from '../../src/base/clock.js';

/** Wed, 10 Nov 2004 15:02:01 UTC. */
export const EPOCH = Date.UTC(2004, 10, 10, 15, 2, 1);

export class FakeClock implements Clock {
  readonly timers = new TimerHeap();
  time = 0;
  epoch = EPOCH;

  now() {
    return this.time;
  }

  wallTime() {
    return this.epoch + this.time;
  }

  after(delayMs, action) {
    return this.timers.add(this.time + Math.max(delayMs, 0), action);
  }

  /** Runs each timer at its own time, and `settle` after it. */
  async advance(ms, settle = async () => undefined) {
    const end = this.time + ms;
    while (this.timers.nextDue <= end) {
      this.time = this.timers.nextDue;
      for (let action = this.timers.takeDue(this.time); action; action = this.timers.takeDue(this.time)) action();
      await settle();
    }
    this.time = end;
  }
}
