import { once } from 'node:events';
import { Worker } from 'node:worker_threads';
import { expect, test } from 'vitest';
import { AddonGuard } from '../../src/base/addon-guard.js';

const SLOW_LOADER = `
  const { parentPort, workerData: { module, memory, progress } } = require('node:worker_threads');
  import(module).then(({ AddonGuard }) => new AddonGuard(memory).load(() => {
    parentPort.postMessage('loading');
    Atomics.wait(progress, 0, 0, 300);
    Atomics.store(progress, 0, 1);
  }));`;

test('a thread is not ended while it loads', async () => {
  const [guard, progress] = [new AddonGuard(), new Int32Array(new SharedArrayBuffer(4))];
  const module = new URL('../../dist/base/addon-guard.js', import.meta.url).href;
  await once(
    new Worker(SLOW_LOADER, { eval: true, workerData: { module, memory: guard.memory, progress } }),
    'message',
  );
  guard.prepareToEnd();
  expect(Atomics.load(progress, 0)).toBe(1);
});

test('a thread that is about to end loads nothing, and a failure holds nobody up', () => {
  const parent = new AddonGuard();
  const worker = new AddonGuard(parent.memory);
  expect(() => worker.load(() => JSON.parse('{'))).toThrow(SyntaxError);
  expect(worker.load(() => 'loaded')).toBe('loaded');
  parent.prepareToEnd();
  expect(worker.load(() => 'loaded')).toBeUndefined();
});
