import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished } from 'vitest';
import { fromTransport } from '../../src/protocol/address.js';
import { freePort, LOOPBACK, loopbackConfig, startDaemon, writeConfig } from './daemon.js';
import { newCall, verdict } from './messages.js';
import { scratchFolder } from './scratch.js';

const RETRY_MS = 300;

export const CDR_TABLE = 'CREATE TABLE cdr (session TEXT PRIMARY KEY, call_id TEXT, interrupted INTEGER)';
export const billingTo = (db) => `[Gatekeeper::Acct]\nSQLAcct=required;stop\n[SQLAcct]\n${db.settings}
StopQuery=INSERT INTO cdr VALUES ('%s', '%{CallId}', %{interrupted}) ON CONFLICT (session) DO UPDATE SET call_id = EXCLUDED.call_id\n`;

/** The real daemon on fixed ports and with a state directory, so that it can be killed and started again. */
export async function killableDaemon(lines) {
  const [folder, ras, signal] = [scratchFolder(), await freePort(), await freePort()];
  const own = `[Gatekeeper::Main]\nUnicastRasPort=${ras}\nStateDirectory=state\nTimeToLive=300\n[RoutedMode]\nCallSignalPort=${signal}\n`;
  const file = writeConfig(await loopbackConfig(own + lines), folder);
  const daemon = {
    ras: { ip: LOOPBACK, port: ras },
    process: undefined,
    logs: [],
    async start(...flags) {
      daemon.process = await startDaemon(['-c', file, ...flags], { cwd: folder });
      daemon.logs.push(daemon.process.output);
      return daemon;
    },
    async kill() {
      daemon.process.child.kill('SIGKILL');
      await daemon.process.exited;
    },
    async ask(command) {
      const status = await daemon.process.status();
      await status.waitFor(/^;\r\n/m);
      return status.list(command).finally(() => status.stream.close());
    },
  };
  return daemon;
}

/** Phones that make one call after another, retransmit, and go to the next of `gatekeepers` when theirs is silent. */
export class CallLoad {
  /** `{ id, admittedAt, endedAt }`, by `performance.now()`. */
  readonly calls = [];
  /** Every reply that says that a phone is not registered. */
  readonly rejections = [];
  readonly #open = new Set();
  readonly #loops = [];
  #isRunning = true;

  constructor(private readonly gatekeepers) {
    onTestFinished(() => {
      this.#isRunning = false;
      this.gatekeepers.length = 0;
    });
  }

  /** Has it answer every Setup, and say which calls it is in. */
  attend(phone) {
    phone.respond = ({ kind, value }) => {
      if (kind === 'disengageRequest') return ['disengageConfirm', {}];
      if (kind !== 'infoRequest' || this.#open.has(value.callIdentifier.guid.toString('hex'))) return undefined;
      const irrStatus = { kind: 'invalidCall' };
      return [
        'infoRequestResponse',
        { ...phone.grq(), endpointIdentifier: phone.id, callSignalAddress: [], irrStatus },
      ];
    };
    return phone;
  }

  /** `pick` gives the callee and its number. */
  run(phone, pick) {
    const loop = async () => {
      while (this.#isRunning) await this.#call(phone, ...pick());
    };
    this.#loops.push(loop());
  }

  async stop() {
    this.#isRunning = false;
    await Promise.all(this.#loops);
  }

  async ask(phone, kind, fields) {
    for (let tries = 1; this.gatekeepers.length > 0; tries++) {
      const number = phone.send(kind, fields);
      for (let waited = 0; waited < RETRY_MS * tries && !phone.replyTo(number); waited += 5) await sleep(5);
      const reply = phone.replyTo(number);
      phone.inbox.splice(0, phone.inbox.length - 20);
      if (/ (callerNotRegistered|notRegistered|fullRegistrationRequired)/.test(verdict(reply) ?? ''))
        this.rejections.push(verdict(reply));
      if (reply) return reply;
      const at = this.gatekeepers.findIndex(({ ras }) => ras.port === phone.gatekeeper.ras.port);
      phone.gatekeeper = this.gatekeepers[(at + 1) % this.gatekeepers.length] ?? phone.gatekeeper;
      tries = Math.min(tries, 3);
    }
  }

  async #call(phone, callee, number) {
    const identity = newCall();
    const id = identity.callIdentifier.guid.toString('hex');
    await this.ask(phone, 'registrationRequest', phone.rrq({ keepAlive: true, endpointIdentifier: phone.id }));
    this.#open.add(id);
    const reply = await this.ask(phone, 'admissionRequest', phone.arq(number, identity));
    if (reply?.kind === 'admissionConfirm') {
      const call = { id, admittedAt: performance.now(), endedAt: undefined };
      this.calls.push(call);
      const isRouted = reply.value.callModel.kind === 'gatekeeperRouted';
      const leg = isRouted ? await this.#connect(phone, callee, number, identity, reply.value) : undefined;
      await sleep(Math.random() < 0.1 ? 2000 : 100 * Math.random());
      await leg?.release();
      this.#open.delete(id);
      await this.ask(phone, 'disengageRequest', {
        ...identity,
        endpointIdentifier: phone.id,
        disengageReason: { kind: 'normalDrop' },
      });
      call.endedAt = performance.now();
    } else await sleep(20);
    this.#open.delete(id);
  }

  async #connect(phone, callee, number, identity, { destCallSignalAddress }) {
    const leg = await phone.connect(identity, fromTransport(destCallSignalAddress)).catch(() => undefined);
    if (leg) await phone.sendSetup(leg, number);
    await sleep(10);
    for (const back of callee.legs.splice(0)) if (back.call && !back.closed) await back.send('Connect');
    return leg;
  }
}
