import { setTimeout as sleep } from 'node:timers/promises';
import { expect, onTestFinished } from 'vitest';
import { formatDiagnostic } from '../../src/config/diagnostics.js';
import { readConfig, textSource } from '../../src/daemon/config-source.js';
import { Gatekeeper } from '../../src/daemon/gatekeeper.js';
import { StateFile } from '../../src/state/file.js';
import { FakeClock } from './fake-clock.js';
import { inlineRelay } from './inline-relay.js';
import { MemoryNetwork } from './memory-network.js';
import { verdict } from './messages.js';
import { ScriptedEndpoint } from './scripted-endpoint.js';
import { StatusClient } from './status-client.js';

export const ROUTED = '[RoutedMode]\nGKRouted=1\n';
const OPEN_STATUS_PORT = '[GkStatus::Auth]\nrule=allow\n';

/** Keeps every line up to trace level 3. A test fails if one of our bugs is logged. */
export function recordingLog() {
  const lines: string[] = [];
  const faults: unknown[] = [];
  const keep = (message) => void lines.push(message);
  onTestFinished(() => expect(faults).toEqual([]));
  return {
    ...{ lines, level: 3, error: keep, warn: keep, info: keep },
    traces: (level) => level <= 3,
    trace: (level, message) => level <= 3 && keep(message),
    faults,
    get faultCount() {
      return faults.length;
    },
    fault: (error) => void faults.push(error),
    report: (diagnostics) => lines.push(...diagnostics.map(formatDiagnostic)),
    reconfigure: () => undefined,
  };
}

/** What `nodegk check` would print for a file, without the file's name. */
export async function diagnose(text) {
  const { diagnostics } = await readConfig(textSource('', `${text}\n[Gatekeeper::Main]\nFortytwo=42`));
  return diagnostics.map((diagnostic) => formatDiagnostic(diagnostic).slice(1));
}

/** A real gatekeeper in a test's world. Its config is `text`, so that line numbers are the test's own, and then the defaults. */
class LabGatekeeper {
  readonly log = recordingLog();
  /** Its relay threads. `crash()` ends one. */
  readonly threads = [];
  heapShare = 0;
  daemon: Gatekeeper;
  stateFile: StateFile;
  file: string;

  constructor(
    private readonly lab: Lab,
    private readonly options,
  ) {}

  get ras() {
    return this.daemon.parts.host.ras.all[0].local;
  }

  get signal() {
    return this.daemon.parts.host.signalling.all[0]?.local;
  }

  get zone() {
    return this.daemon.parts.zone;
  }

  configure(text) {
    const { name = 'GK', main = '' } = this.options;
    const status = /GkStatus::Auth/.test(text) ? '' : OPEN_STATUS_PORT;
    this.file = `${text}\n${status}[Gatekeeper::Main]\nFortytwo=42\nName=${name}\n${main}\n`;
  }

  async start(text) {
    const { subnets, routes, overrides, hosts = new Map() } = this.options;
    this.configure(text);
    const read = async () => ({ text: this.file, encoding: 'utf-8', byteOrderMark: false });
    const source = {
      name: 'gk.ini',
      overrides,
      read,
      write: async (stored) => void Object.assign(this, { file: stored.text }),
    };
    const { config, diagnostics } = await readConfig(source);
    expect(diagnostics.filter(({ severity }) => severity === 'error').map(formatDiagnostic)).toEqual([]);
    const sockets = this.lab.socketsFor(subnets, routes);
    const environment = {
      sockets,
      startRelayThread: inlineRelay(this.lab, sockets, this.threads),
      stateFile: () => Object.assign(this, { stateFile: new StateFile() }).stateFile,
      heapShare: () => this.heapShare,
      clock: this.lab.clock,
      log: this.log,
      readSystemResolver: () => ({ servers: [], searchDomains: [], hosts }),
    };
    this.daemon = new Gatekeeper(config, source, environment, this.log);
    await this.lab.finish(this.daemon.start());
    return this;
  }

  /** Resolves to the errors, if any. */
  reload(text?, scope = 'Full') {
    if (text !== undefined) this.configure(text);
    return this.lab.finish(this.daemon.reload(scope));
  }

  async stop() {
    this.daemon.shutDown();
    await this.lab.finish(this.daemon.stopped, true);
  }

  /** `names` is one alias or a list. */
  stranger(names = [], options = {}) {
    return this.lab.peer(this, [names].flat(), options);
  }

  async endpoint(names, options = {}) {
    const endpoint = await this.stranger(names, options);
    expect(verdict(await endpoint.register(options.rrq))).toBe('RCF');
    return endpoint;
  }

  /** Connected, with nothing read yet. */
  async connectToStatusPort(ip = this.lab.newIp()) {
    let client: StatusClient;
    this.lab.socketsFor([`${ip}/32`]).connect(this.daemon.parts.host.status.all[0].local, { ip, port: 0 }, (stream) => {
      client = new StatusClient(this.lab, stream);
    });
    await this.lab.settle();
    return client;
  }

  async status() {
    const client = await this.connectToStatusPort();
    await client.waitFor(/^;\r\n/m);
    return client;
  }
}

/** A world in memory, with fake time. Gatekeepers are at 10.0.0.1, .2 and so on, and endpoints in 10.1/16. */
export class Lab {
  readonly clock = new FakeClock();
  readonly network = new MemoryNetwork();
  /** How long to wait for a reply by default: here, one that needs no timer is there at once. */
  readonly patienceMs = 0;
  #gatekeepers = 0;
  #endpoints = 0;

  settle() {
    return this.network.settle();
  }

  async advance(ms) {
    await this.settle();
    await this.clock.advance(ms, () => this.settle());
  }

  /** Delivers messages, and with `passTime` lets time run, until `promise` settles. */
  async finish(promise, passTime = false) {
    let pending = true;
    const result = promise.finally(() => {
      pending = false;
    });
    result.catch(() => undefined);
    const start = this.clock.now();
    do {
      // What is still waiting then waits for real files or servers, and must not time out first.
      if (this.clock.now() - start > 3000) await sleep(100);
      await (passTime ? this.advance(100) : this.settle());
    } while (pending);
    await this.settle();
    return result;
  }

  socketsFor(subnets, routes?) {
    return this.network.host(subnets, routes);
  }

  newIp() {
    const serial = this.#endpoints++;
    return `10.1.${Math.floor(serial / 250)}.${(serial % 250) + 1}`;
  }

  peer(gatekeeper, names, { ip = this.newIp(), ...options }) {
    return ScriptedEndpoint.create(this, this.socketsFor([`${ip}/32`]), gatekeeper, names, { ip, ...options });
  }

  start(text = '', options = {}) {
    return new LabGatekeeper(this, { subnets: [`10.0.0.${++this.#gatekeepers}/8`], ...options }).start(text);
  }
}

/** The usual start of a test: one gatekeeper, with jan (800) and peter (801) registered. */
export async function zone(text = '', options = {}) {
  const lab = new Lab();
  const gk = await lab.start(text, options);
  return { lab, gk, jan: await gk.endpoint(['jan', '800']), peter: await gk.endpoint(['peter', '801']) };
}
