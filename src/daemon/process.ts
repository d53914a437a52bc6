import { execFileSync } from 'node:child_process';
import { readFileSync, rmSync, writeFileSync } from 'node:fs';
import { getHeapStatistics, setFlagsFromString } from 'node:v8';
import { readSystemResolver } from '../backends/dns/system-resolver.js';
import { SystemClock } from '../base/clock.js';
import { describeError, OperatorError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { startRelayThread } from '../media/relay/system-thread.js';
import { SystemSockets } from '../net/system-sockets.js';
import { StateThread } from '../state/thread.js';
import type { Environment } from './wiring.js';

/** At most this much of V8's heap limit is for new objects, and cannot hold a table. */
const YOUNG_GENERATION_BYTES = 192 << 20;

export function systemEnvironment(log: Log): Environment {
  return {
    log,
    sockets: new SystemSockets(log),
    clock: new SystemClock((error) => log.fault(error)),
    readSystemResolver,
    startRelayThread,
    stateFile: () => new StateThread(),
    heapShare() {
      const { used_heap_size: used, external_memory: buffers, heap_size_limit: limit } = getHeapStatistics();
      // Buffers lie outside the heap, and nothing else bounds them.
      return Math.max(used, buffers) / (limit - Math.min(YOUNG_GENERATION_BYTES, limit / 4));
    },
    stateDirectory: process.env.STATE_DIRECTORY?.split(':')[0] || undefined,
  };
}

/**
 * A packet's cost is cache misses and system calls, which inlining does not lessen, while it multiplies the
 * compiler's work on the codecs. Scavenges are too short to gain from more threads. Both would take CPU from a first burst.
 */
export function tuneEngine(): void {
  setFlagsFromString('--no-turbo-inlining');
  setFlagsFromString('--no-parallel-scavenge');
  // Left to itself, V8 collects a growing heap every few megabytes, and later lets garbage reach three times the live data.
  setFlagsFromString('--heap-growing-percent=200');
}

function attempt<T>(what: string, action: () => T): T {
  try {
    return action();
  } catch (error) {
    throw new OperatorError(`cannot ${what}: ${describeError(error)}`);
  }
}

function command(name: string, ...args: string[]): string {
  try {
    return execFileSync(name, args, { encoding: 'utf8', stdio: ['ignore', 'pipe', 'pipe'] }).trim();
  } catch (error) {
    const complaint =
      error instanceof Error &&
      'stderr' in error &&
      String(error.stderr ?? '')
        .trim()
        .split('\n')[0];
    throw new Error(complaint || `${name}: ${describeError(error)}`);
  }
}

export function writePidFile(path: string): void {
  attempt(`write ${path}`, () => writeFileSync(path, `${process.pid}\n`));
  process.once('exit', () => {
    try {
      if (Number(readFileSync(path, 'utf8')) === process.pid) rmSync(path);
    } catch {
      // After -u we may no longer have the right to remove it.
    }
  });
}

/** Node has no setrlimit, so this uses prlimit from util-linux. */
export function limitCoreDumps(size: string): void {
  attempt('set the core dump limit', () => command('prlimit', `--pid=${process.pid}`, `--core=${size}:`));
}

/** Looks the user up at once, and returns the function that gives up root's groups and user ID. */
export function prepareUser(name: string): () => void {
  const ids = (flag: string) =>
    attempt(`run as ${name}`, () => command('id', flag, '--', name))
      .split(' ')
      .map(Number);
  const [[user], [group], groups] = [ids('-u'), ids('-g'), ids('-G')];
  return () =>
    attempt(`run as ${name}`, () => {
      if (!process.setgroups || !process.setgid || !process.setuid || user === undefined || group === undefined)
        throw new Error('this system has no user IDs');
      if (user === process.getuid?.()) return;
      process.setgroups(groups);
      process.setgid(group);
      process.setuid(user);
    });
}
