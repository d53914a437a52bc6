import { Worker } from 'node:worker_threads';
import { AddonGuard } from '../../base/addon-guard.js';
import { describeError } from '../../base/errors.js';
import { isSupportedSystem } from '../../net/linux/libc.js';
import { ThreadDescriptors } from '../../net/linux/thread-descriptors.js';
import { newCounters, type StartRelayThread, type ThreadData } from './messages.js';

const runningGuards = new Set<AddonGuard>();
process.on('exit', () => {
  for (const guard of runningGuards) guard.prepareToEnd();
});

export const startRelayThread: StartRelayThread = (report, died, isNative) => {
  const [counters, descriptors, guard] = [newCounters(), new ThreadDescriptors(), new AddonGuard()];
  const native = isNative && isSupportedSystem() ? { descriptors: descriptors.memory, guard: guard.memory } : undefined;
  const workerData: ThreadData = { counters, native };
  const worker = new Worker(new URL('./worker.js', import.meta.url), { workerData });
  runningGuards.add(guard);
  let why: string | undefined = 'it has exited';
  worker.on('message', report);
  worker.on('error', (error) => {
    why &&= describeError(error);
  });
  worker.on('exit', () => {
    runningGuards.delete(guard);
    descriptors.closeAll();
    if (why) died(why);
  });
  worker.unref();
  return {
    counters,
    post(command) {
      worker.postMessage(command);
      descriptors.ring();
    },
    stop() {
      why = undefined;
      guard.prepareToEnd();
      void worker.terminate();
      descriptors.ring();
    },
  };
};
