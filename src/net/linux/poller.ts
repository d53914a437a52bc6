import { readSync } from 'node:fs';
import { CLOEXEC, checked, type Libc, NONBLOCK } from './libc.js';
import type { ThreadDescriptors } from './thread-descriptors.js';

const [EPOLLIN, EPOLLOUT] = [1, 4];
const [EPOLL_CTL_ADD, EPOLL_CTL_DEL, EPOLL_CTL_MOD] = [1, 2, 3];
/** `struct epoll_event` in 32-bit words: the events, then our descriptor. Only x86-64 packs it. */
const [EVENT_WORDS, FD_WORD] = process.arch === 'x64' ? [3, 1] : [4, 2];
const MAX_EVENTS = 256;
/** The thread's timers are late by at most this much. */
const TURN_MS = 50;

export interface Watcher {
  /** Called again and again while something is left to read. */
  readable(): void;
  writable(): void;
}

/**
 * Waits on descriptors with epoll. While it watches any it takes over the thread, and lets Node's event loop run only
 * when the bell rings and after each TURN_MS.
 */
export class Poller {
  readonly #epoll: number;
  readonly #bell: number;
  readonly #rings = Buffer.alloc(8);
  /** By descriptor. A Map would cost each packet two more cache misses. */
  readonly #watchers: (Watcher | undefined)[] = [];
  #watched = 0;
  readonly #events = new Int32Array(MAX_EVENTS * EVENT_WORDS);
  /** How many of those events are not served yet. */
  #ready = 0;
  #hasNextTurn = false;

  constructor(
    private readonly libc: Libc,
    descriptors: ThreadDescriptors,
  ) {
    this.#epoll = descriptors.adopt(libc, checked(libc, 'epoll_create1', libc.epoll_create1(CLOEXEC)));
    this.#bell = descriptors.adopt(libc, checked(libc, 'eventfd', libc.eventfd(0, CLOEXEC | NONBLOCK)));
    this.#control(EPOLL_CTL_ADD, this.#bell, EPOLLIN);
    // A sandbox may forbid this call, which Node does not make. Later, that would look like silence.
    checked(libc, 'epoll_wait', libc.epoll_wait(this.#epoll, this.#events, MAX_EVENTS, 0));
    descriptors.setBell(this.#bell);
  }

  watch(fd: number, watcher: Watcher): void {
    this.#control(EPOLL_CTL_ADD, fd, EPOLLIN);
    // A gap would make V8 turn the array into a dictionary.
    while (this.#watchers.length < fd) this.#watchers.push(undefined);
    this.#watchers[fd] = watcher;
    this.#watched++;
    this.#askForTurn();
  }

  watchWriting(fd: number, isWanted: boolean): void {
    this.#control(EPOLL_CTL_MOD, fd, isWanted ? EPOLLIN | EPOLLOUT : EPOLLIN);
  }

  forget(fd: number): void {
    this.#watchers[fd] = undefined;
    this.#watched--;
    this.#control(EPOLL_CTL_DEL, fd, 0);
  }

  #control(operation: number, fd: number, events: number): void {
    const event = new Int32Array(EVENT_WORDS);
    event[0] = events;
    event[FD_WORD] = fd;
    checked(this.libc, 'epoll_ctl', this.libc.epoll_ctl(this.#epoll, operation, fd, event));
  }

  #askForTurn(): void {
    if (!this.#hasNextTurn) setImmediate(() => this.#takeTurn());
    this.#hasNextTurn = true;
  }

  #takeTurn(): void {
    this.#hasNextTurn = false;
    if (this.#watched === 0) return;
    // First, so that a watcher that throws does not end the polling.
    this.#askForTurn();
    this.#serve();
    const end = performance.now() + TURN_MS;
    for (let left = TURN_MS; left > 0; left = Math.floor(end - performance.now())) {
      // A signal makes it -1.
      this.#ready = Math.max(this.libc.epoll_wait(this.#epoll, this.#events, MAX_EVENTS, left), 0);
      // The message may say what to do with these very packets, so they wait for the next turn.
      if (this.#answerBell()) return;
      this.#serve();
    }
  }

  #answerBell(): boolean {
    for (let at = FD_WORD; at < this.#ready * EVENT_WORDS; at += EVENT_WORDS) {
      if (this.#events[at] === this.#bell) return readSync(this.#bell, this.#rings) > 0;
    }
    return false;
  }

  #serve(): void {
    const words = this.#ready * EVENT_WORDS;
    this.#ready = 0;
    for (let at = 0; at < words; at += EVENT_WORDS) {
      const events = this.#events[at] ?? 0;
      const watcher = this.#watchers[this.#events[at + FD_WORD] ?? 0];
      if (events & EPOLLOUT) watcher?.writable();
      // An error too, which a read clears.
      if (events & ~EPOLLOUT) watcher?.readable();
    }
  }
}
