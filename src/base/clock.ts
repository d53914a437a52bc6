export interface Timer {
  cancel(): void;
}

/** The only source of time for protocol logic, so that tests can replace it. */
export interface Clock {
  /** Monotonic milliseconds: setting the system time does not move it. */
  now(): number;
  /** Milliseconds since the Unix epoch. */
  wallTime(): number;
  after(delayMs: number, action: () => void): Timer;
}

class HeapTimer implements Timer {
  /** Position in the heap; -1 once fired or cancelled. */
  index = -1;

  constructor(
    private readonly heap: TimerHeap,
    readonly due: number,
    readonly action: () => void,
  ) {}

  cancel(): void {
    if (this.index >= 0) this.heap.remove(this);
  }
}

/** Pending timers, earliest first. One heap serves every registration and call. */
export class TimerHeap {
  readonly #timers: HeapTimer[] = [];

  get size(): number {
    return this.#timers.length;
  }

  get nextDue(): number {
    return this.#timers[0]?.due ?? Number.POSITIVE_INFINITY;
  }

  add(due: number, action: () => void): Timer {
    const timer = new HeapTimer(this, due, action);
    this.#settle(timer, this.#timers.length);
    return timer;
  }

  /** Removes the earliest timer and returns its action, if it is due by `time`. */
  takeDue(time: number): (() => void) | undefined {
    const first = this.#timers[0];
    if (!first || first.due > time) return undefined;
    this.remove(first);
    return first.action;
  }

  remove(timer: HeapTimer): void {
    const last = this.#timers.pop();
    if (last && last !== timer) this.#settle(last, timer.index);
    timer.index = -1;
  }

  #settle(timer: HeapTimer, start: number): void {
    const timers = this.#timers;
    let at = start;
    while (at > 0) {
      const parent = timers[(at - 1) >> 1];
      if (!parent || parent.due <= timer.due) break;
      at = this.#move(parent, at);
    }
    for (;;) {
      const left = timers[2 * at + 1];
      const right = timers[2 * at + 2];
      const child = left && right && right.due < left.due ? right : left;
      if (!child || child.due >= timer.due) break;
      at = this.#move(child, at);
    }
    this.#move(timer, at);
  }

  /** Returns the position that the timer left. */
  #move(timer: HeapTimer, to: number): number {
    const from = timer.index;
    this.#timers[to] = timer;
    timer.index = to;
    return from;
  }
}

/** Timers fired before the event loop gets a turn, so that a mass expiry does not delay packets. */
const TIMERS_PER_TURN = 500;
/** setTimeout's limit. */
const LONGEST_SLEEP_MS = 2 ** 31 - 1;

export class SystemClock implements Clock {
  readonly #heap = new TimerHeap();
  #alarm: NodeJS.Timeout | undefined;
  #alarmDue = Number.POSITIVE_INFINITY;

  constructor(private readonly onFault: (error: unknown) => void) {}

  now(): number {
    return performance.now();
  }

  wallTime(): number {
    return Date.now();
  }

  after(delayMs: number, action: () => void): Timer {
    const timer = this.#heap.add(this.now() + delayMs, action);
    this.#arm();
    return timer;
  }

  #arm(): void {
    const due = this.#heap.nextDue;
    if (due >= this.#alarmDue) return;
    clearTimeout(this.#alarm);
    this.#alarmDue = due;
    const sleep = Math.min(Math.max(Math.ceil(due - this.now()), 0), LONGEST_SLEEP_MS);
    // Sockets keep the process alive; a cancelled timer must not.
    this.#alarm = setTimeout(() => this.#fire(), sleep).unref();
  }

  #fire(): void {
    const now = this.now();
    for (let count = 0; count < TIMERS_PER_TURN; count++) {
      const action = this.#heap.takeDue(now);
      if (!action) break;
      try {
        action();
      } catch (error) {
        this.onFault(error);
      }
    }
    this.#alarmDue = Number.POSITIVE_INFINITY;
    this.#arm();
  }
}
