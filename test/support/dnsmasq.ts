import { setTimeout as sleep } from 'node:timers/promises';
import { SystemSockets } from '../../src/net/system-sockets.js';
import { isLoopback } from '../../src/protocol/ip.js';
import { eventually, freePort, LOOPBACK, launch } from './daemon.js';
import { Lab, recordingLog } from './lab.js';

/** A real dnsmasq on loopback that knows only `records`, and forwards nothing. Resolves to its address. */
export async function startDnsmasq(records) {
  const port = await freePort();
  const isolated = [
    '--no-daemon',
    '--conf-file=/dev/null',
    '--no-resolv',
    '--no-hosts',
    '--bind-interfaces',
    '--local=/#/',
  ];
  const { output } = launch([
    '/usr/sbin/dnsmasq',
    ...isolated,
    `--listen-address=${LOOPBACK}`,
    `--port=${port}`,
    '--local-ttl=30',
    ...records,
  ]);
  await eventually(() => output.stderr).toContain('started');
  return `${LOOPBACK}:${port}`;
}

/** A lab whose traffic to loopback is real, while its time stays fake. */
export class DnsLab extends Lab {
  /** UDP queries sent. */
  queries = 0;
  readonly #real = new SystemSockets(recordingLog());
  #waiting = 0;

  override socketsFor(subnets, routes?) {
    const simulated = super.socketsFor(subnets, routes);
    const openReal = async (local, onMessage) => {
      this.queries++;
      this.#waiting++;
      const socket = await this.#real.openDatagram(local, onMessage);
      const close = () => {
        this.#waiting--;
        socket.close();
      };
      return { ...socket, close };
    };
    return {
      ...simulated,
      openDatagram: (local, ...rest) =>
        isLoopback(local.ip) ? openReal(local, rest[0]) : simulated.openDatagram(local, ...rest),
      connect: (remote, ...rest) => (isLoopback(remote.ip) ? this.#real : simulated).connect(remote, ...rest),
    };
  }

  /** No fake time passes while a real query is out. */
  override async settle() {
    for (await super.settle(); this.#waiting > 0; await super.settle()) await sleep(1);
  }
}
