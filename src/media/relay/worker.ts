import { constants, getPriority, setPriority } from 'node:os';
import { parentPort, workerData } from 'node:worker_threads';
import { AddonGuard } from '../../base/addon-guard.js';
import { SystemClock } from '../../base/clock.js';
import { describeLoadFailure } from '../../base/errors.js';
import { nativePacketSockets } from '../../net/linux/packet-socket.js';
import { ThreadDescriptors } from '../../net/linux/thread-descriptors.js';
import type { OpenPacketSocket } from '../../net/sockets.js';
import { openPacketSocket } from '../../net/system-packets.js';
import type { Command, Report, ThreadData } from './messages.js';
import { Switchboard } from './switchboard.js';

// The entry point of a relay thread.

/** On a busy host, media must not wait behind other work. Only Linux gives each thread a priority of its own. */
function raisePriority(): void {
  const { PRIORITY_HIGH } = constants.priority;
  try {
    if (process.platform === 'linux' && getPriority() > PRIORITY_HIGH) setPriority(PRIORITY_HIGH);
  } catch {
    // It takes root, or a high enough RLIMIT_NICE.
  }
}

const report = (message: Report): void => parentPort?.postMessage(message);
const fault = (error: unknown): void =>
  report({ kind: 'fault', stack: String(error instanceof Error ? error.stack : error) });

function nativeSockets({ native }: ThreadData): OpenPacketSocket | undefined {
  try {
    return (
      native && new AddonGuard(native.guard).load(() => nativePacketSockets(new ThreadDescriptors(native.descriptors)))
    );
  } catch (error) {
    report({ kind: 'notNative', why: describeLoadFailure(error) });
    return undefined;
  }
}

raisePriority();
const data = workerData as ThreadData;
const switchboard = new Switchboard(
  nativeSockets(data) ?? openPacketSocket,
  new SystemClock(fault),
  data.counters,
  report,
);
parentPort?.on('message', (command: Command) => switchboard.obey(command));
// One packet's or one command's failure must not silence every call on this thread.
process.on('uncaughtException', fault);
