const [IDLE, LOADING, ENDING] = [0, 1, 2];
/** Loading takes milliseconds. This is for a thread that has died of it. */
const LONGEST_WAIT_MS = 5000;

/**
 * Ending a worker thread while it loads a native addon aborts the whole process. `process.exit` ends every worker, too.
 * The worker and its parent each make one of these, on the same memory.
 */
export class AddonGuard {
  readonly #state: Int32Array;

  constructor(readonly memory = new SharedArrayBuffer(4)) {
    this.#state = new Int32Array(memory);
  }

  /** For the worker. Undefined if it is about to be ended. */
  load<Result>(work: () => Result): Result | undefined {
    if (Atomics.compareExchange(this.#state, 0, IDLE, LOADING) !== IDLE) return undefined;
    try {
      return work();
    } finally {
      Atomics.store(this.#state, 0, IDLE);
      Atomics.notify(this.#state, 0);
    }
  }

  /** For the parent: blocks until the worker may be ended. */
  prepareToEnd(): void {
    while (Atomics.compareExchange(this.#state, 0, IDLE, ENDING) === LOADING) {
      if (Atomics.wait(this.#state, 0, LOADING, LONGEST_WAIT_MS) === 'timed-out') return;
    }
  }
}
