import { closeSync, writeSync } from 'node:fs';
import { noDescriptor } from '../../base/errors.js';
import type { Libc } from './libc.js';

/** The default of fs.nr_open. A page of the table takes memory only once it is written. */
const MAX_DESCRIPTORS = 1 << 20;
const ONE_RING = BigUint64Array.of(1n);

/**
 * The descriptors that a worker thread has opened through libc, in memory that it shares with its parent. Node does
 * not know of them: it neither closes them with the thread, nor wakes the thread when it waits on them.
 */
export class ThreadDescriptors {
  /** An eventfd, or 0 for none. */
  readonly #bell: Int32Array;
  readonly #isOpen: Uint8Array;

  constructor(readonly memory = new SharedArrayBuffer(4 + MAX_DESCRIPTORS)) {
    this.#bell = new Int32Array(memory, 0, 1);
    this.#isOpen = new Uint8Array(memory, 4);
  }

  /** For the worker. Returns `fd`, or closes it and throws. */
  adopt(libc: Libc, fd: number): number {
    if (fd >= MAX_DESCRIPTORS) {
      libc.close(fd);
      throw noDescriptor();
    }
    this.#isOpen[fd] = 1;
    return fd;
  }

  /** For the worker. In this order, its parent can never close a number that has gone to someone else. */
  close(libc: Libc, fd: number): void {
    this.#isOpen[fd] = 0;
    libc.close(fd);
  }

  /** For the worker, which must look for messages once more before it first waits. */
  setBell(fd: number): void {
    Atomics.store(this.#bell, 0, fd);
  }

  /** For the parent, after it has posted a message. */
  ring(): void {
    const bell = Atomics.load(this.#bell, 0);
    if (bell !== 0) writeSync(bell, ONE_RING);
  }

  /** For the parent, once the worker has exited. */
  closeAll(): void {
    this.setBell(0);
    for (let fd = this.#isOpen.indexOf(1); fd >= 0; fd = this.#isOpen.indexOf(1, fd)) {
      this.#isOpen[fd] = 0;
      closeSync(fd);
    }
  }
}
