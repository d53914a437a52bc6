import { readFileSync } from 'node:fs';
import type { Server, Socket } from 'node:net';

/** Kept from calls, for the status port, a reload, the log and the backends. At most a quarter of the limit. */
const RESERVE = 64;
/** An operator may raise the limit of a running process, with prlimit. */
const REREAD_MS = 5000;

/** Undefined where Linux's /proc cannot tell. */
function readLimit(): number | undefined {
  try {
    return Number(/^Max open files +(\d+)/m.exec(readFileSync('/proc/self/limits', 'latin1'))?.[1]) || undefined;
  } catch {
    return undefined;
  }
}

/** Node has no public way to it. */
function descriptorOf(socket: Socket | Server): number {
  const handle: unknown = '_handle' in socket ? socket._handle : undefined;
  return typeof handle === 'object' && handle !== null && 'fd' in handle ? Number(handle.fd) : -1;
}

/** Tells when descriptors are running out. A new one has the lowest free number, so none has to be counted. */
export class DescriptorReserve {
  #first = Number.POSITIVE_INFINITY;
  #rereadAt = 0;

  holds(socket: Socket | Server): boolean {
    const now = performance.now();
    if (now >= this.#rereadAt) {
      this.#rereadAt = now + REREAD_MS;
      const limit = readLimit();
      if (limit) this.#first = limit - Math.min(RESERVE, limit >> 2);
    }
    return descriptorOf(socket) >= this.#first;
  }
}
