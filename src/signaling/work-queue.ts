import type { Eventually } from '../base/eventually.js';

/** While one step waits, a peer can send no more than this. */
const MAX_WAITING = 256;

/** Runs a call's steps in order, though one may have to wait for a lookup or a port. */
export class WorkQueue {
  readonly #waiting: (() => Eventually<void>)[] = [];
  #busy = false;

  constructor(private readonly onFailure: (error: unknown) => void) {}

  /** False if the queue is full. */
  add(step: () => Eventually<void>): boolean {
    if (this.#waiting.length >= MAX_WAITING) return false;
    this.#waiting.push(step);
    if (!this.#busy) this.#drain();
    return true;
  }

  #drain(): void {
    this.#busy = true;
    for (let step = this.#waiting.shift(); step; step = this.#waiting.shift()) {
      try {
        const result = step();
        if (result instanceof Promise) return void result.catch(this.onFailure).then(() => this.#drain());
      } catch (error) {
        this.onFailure(error);
      }
    }
    this.#busy = false;
  }
}
