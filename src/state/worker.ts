import { parentPort } from 'node:worker_threads';
import { describeError } from '../base/errors.js';
import { StateFile } from './file.js';
import type { Request, Response } from './thread.js';

const file = new StateFile();
let turn = Promise.resolve();

function carryOut(request: Request): Promise<unknown> {
  if (request[0] === 'open') return file.open(request[1]);
  if (request[0] === 'write') return file.write(request[1]);
  return request[0] === 'read' ? file.read(request[1], request[2]) : file.close();
}

parentPort?.on('message', (request: Request) => {
  turn = turn
    .then(() => carryOut(request))
    .then(
      (result): Response => ({ result }),
      (error): Response => ({ failure: describeError(error) }),
    )
    .then((response) => parentPort?.postMessage(response));
});
