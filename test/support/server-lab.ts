import { readdirSync, readFileSync } from 'node:fs';
import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { SystemSockets } from '../../src/net/system-sockets.js';
import { isLoopback } from '../../src/protocol/ip.js';
import { eventually, launch } from './daemon.js';
import { Lab, recordingLog } from './lab.js';

/**
 * A lab whose gatekeepers reach real servers on loopback. It waits for replies in real time, while the gatekeepers' time
 * moves only by `pass`, so that a slow machine makes nothing time out.
 */
export class ServerLab extends Lab {
  override readonly patienceMs = 20_000;
  readonly #real = new SystemSockets(recordingLog());

  override socketsFor(subnets, routes?) {
    const simulated = super.socketsFor(subnets, routes);
    const isReal = ({ ip }) => isLoopback(ip) && !subnets.includes(`${ip}/32`);
    return {
      ...simulated,
      openDatagram: (local, onMessage) => (isReal(local) ? this.#real : simulated).openDatagram(local, onMessage),
    };
  }

  override async settle() {
    await super.settle();
    await sleep(2);
    await super.settle();
  }

  override async advance(ms) {
    await sleep(ms);
    await this.settle();
  }

  pass(ms) {
    return super.advance(ms);
  }

  /** For `expect`: reads until it passes. `stepMs` of the gatekeepers' time goes by before each reading. */
  eventually(read, stepMs = 0) {
    return eventually(() => this.pass(stepMs).then(read));
  }

  /** For what ends only when a timeout of the gatekeeper's does. */
  async outwait(promise, stepMs = 500) {
    let settled = false;
    const result = promise.finally(() => {
      settled = true;
    });
    result.catch(() => undefined);
    await this.eventually(() => settled, stepMs).toBe(true);
    return result;
  }

  override finish(promise, passTime = false) {
    return passTime ? this.outwait(promise, 10) : super.finish(promise);
  }

  override async start(text = '', options = {}) {
    const gatekeeper = await super.start(text, options);
    onTestFinished(() => {
      gatekeeper.daemon.shutDown();
      return this.outwait(gatekeeper.daemon.stopped);
    });
    return gatekeeper;
  }
}

/** A server that is running, and can be killed and started again. `isReady` is given all that it has printed. */
export async function restartable(command, isReady) {
  let running: ReturnType<typeof launch>;
  const server = {
    async start() {
      running = launch(command);
      const printed = () => running.output.stdout + running.output.stderr;
      await eventually(async () => (await isReady(printed())) || printed()).toBe(true);
    },
    async kill() {
      running.child.kill('SIGKILL');
      await running.exited;
    },
    /** The signal stops one thread after another. */
    async freeze() {
      running.child.kill('SIGSTOP');
      const threads = `/proc/${running.child.pid}/task`;
      const isStopped = (id) => readFileSync(`${threads}/${id}/status`, 'utf8').includes('(stopped)');
      await eventually(() => readdirSync(threads).every(isStopped)).toBe(true);
    },
    thaw: () => running.child.kill('SIGCONT'),
  };
  await server.start();
  return server;
}
