import { Worker } from 'node:worker_threads';
import { describeError } from '../../base/errors.js';
import { newCounters, type StartRelayThread } from './messages.js';

export const startRelayThread: StartRelayThread = (report, died) => {
  const counters = newCounters();
  const worker = new Worker(new URL('./worker.js', import.meta.url), { workerData: counters });
  let why: string | undefined = 'it has exited';
  worker.on('message', report);
  worker.on('error', (error) => {
    why &&= describeError(error);
  });
  worker.on('exit', () => why && died(why));
  worker.unref();
  return {
    counters,
    post: (command) => worker.postMessage(command),
    stop() {
      why = undefined;
      void worker.terminate();
    },
  };
};
