import { parentPort, workerData } from 'node:worker_threads';
import { SystemClock } from '../../base/clock.js';
import { openPacketSocket } from '../../net/system-packets.js';
import type { Command, Report } from './messages.js';
import { Switchboard } from './switchboard.js';

// The entry point of a relay thread.

const report = (message: Report): void => parentPort?.postMessage(message);
const fault = (error: unknown): void =>
  report({ kind: 'fault', stack: String(error instanceof Error ? error.stack : error) });

const switchboard = new Switchboard(openPacketSocket, new SystemClock(fault), workerData as Float64Array, report);
parentPort?.on('message', (command: Command) => switchboard.obey(command));
// One packet's or one command's failure must not silence every call on this thread.
process.on('uncaughtException', fault);
