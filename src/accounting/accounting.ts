import type { BackendContext } from '../backends/context.js';
import { type Eventually, whenReady } from '../base/eventually.js';
import { timestampFormat } from '../base/timestamp.js';
import type { LiveConfig } from '../config/config.js';
import type { Host } from '../net/host.js';
import type { StateStore } from '../state/store.js';
import type { Contents } from '../state/tables.js';
import { type Call, Phase } from '../zone/call.js';
import type { Registration } from '../zone/registration.js';
import { zoneSettings } from '../zone/settings.js';
import type { Zone } from '../zone/zone.js';
import { Backlog } from './backlog.js';
import { callRecordOf } from './call-record.js';
import { cdrLine } from './cdr.js';
import { AcctChain, type Delivery } from './chain.js';
import type { AcctEvent, AcctRecord } from './record.js';
import { updateSettings } from './registry.js';
import { loadParcel } from './saved-record.js';

interface Surroundings extends BackendContext {
  readonly config: LiveConfig;
  readonly zone: Zone;
  readonly host: Host;
}

/** The longest that a shutdown waits for the servers. */
const LAST_RECORDS_MS = 20_000;
const lostTime = timestampFormat('ISO8601');
const NO_CHAIN: Delivery = {
  succeeded: false,
  isLost: true,
  taken: [],
  failures: [{ module: '', kind: 'down', why: undefined }],
};

/** Turns what happens in the zone into records, and hands those of each call or endpoint to the chain in order. */
export class Accounting {
  /** Undefined without a state directory. */
  backlog: Backlog | undefined;
  #chain: AcctChain | undefined;
  /** Outlasts the last chain: a call that ends after that leaves its record for the next start. */
  #recordsStops = false;
  /** By call, endpoint or the gatekeeper itself: its last record, until that has settled. */
  readonly #queues = new Map<object, Promise<boolean>>();
  readonly #undeliveredStops = new Set<AcctRecord>();
  readonly #started = new WeakSet<Call>();
  readonly #closing = new Set<Promise<void>>();

  constructor(private readonly surroundings: Surroundings) {
    const { events } = surroundings.zone;
    events.on('callAlerting', (call) => this.#logCall('alert', call));
    events.on('callConnected', (call) => this.#connected(call));
    events.on('callEnded', (call) => this.#ended(call));
    events.on('attemptEnded', (call) => {
      this.#ended(call);
      this.#started.delete(call);
    });
    events.on('registered', (registration) => this.#logEndpoint('register', registration));
    events.on('withdrawn', (registration) => this.#logEndpoint('unregister', registration));
    events.on('unregistered', (registration) => this.#logEndpoint('unregister', registration));
  }

  keepRecordsIn(store: StateStore, contents: Contents): void {
    const { clock, log } = this.surroundings;
    this.backlog = new Backlog(store, contents, {
      ...{ clock, log },
      // A config without a module for it has not taken it either.
      deliver: (record, retry) => (this.#chain?.records('stop') ? this.#chain.deliver(record, retry) : NO_CHAIN),
    });
  }

  /** Takes in the current config. The old modules are closed once their records are through. */
  load(): void {
    const { surroundings } = this;
    const { config, zone } = surroundings;
    const announce = (line: string) => zone.events.emit('accountingLine', line);
    this.#retireChain();
    this.#chain = new AcctChain({ ...surroundings, config: config.current, announce });
    this.#recordsStops = this.#chain.records('stop');
    for (const call of zone.calls.all())
      if (call.phase === Phase.connected && !call.updateTimer) this.#scheduleUpdate(call);
    this.backlog?.retryAll();
  }

  switchOn(): void {
    if (this.#chain?.records('on')) void this.#enqueue(this, this.#record('on', undefined));
  }

  /** Logs the "off" event after all others. Stop records that are not through by then, and not on disk, go to the log. */
  async switchOff(wasOn = true): Promise<void> {
    const { clock } = this.surroundings;
    const finish = async () => {
      await this.backlog?.stop();
      while (this.#queues.size > 0) await Promise.all(this.#queues.values());
      if (wasOn && this.#chain?.records('off')) await this.#enqueue(this, this.#record('off', undefined));
      this.#retireChain();
      await Promise.all(this.#closing);
    };
    await new Promise<void>((resolve, reject) => {
      const timer = clock.after(LAST_RECORDS_MS, resolve);
      finish()
        .then(resolve, reject)
        .finally(() => timer.cancel());
    });
    for (const record of this.#undeliveredStops) this.#reportLost(record);
  }

  /** Logs a routed call's start, the first time. False means that the call must not go on. */
  start(call: Call): Eventually<boolean> {
    // The process that saved a call has logged its start.
    if (!this.#chain?.records('start') || this.#started.has(call) || call.sessionId) return true;
    this.#started.add(call);
    return this.#logCall('start', call);
  }

  describe(module: string): string[] | undefined {
    const lines = this.#chain?.describe(module);
    if (!lines || !this.backlog) return lines;
    const { waiting, parked, ageSeconds } = this.backlog.figures;
    return [...lines, `Backlog: ${waiting} waiting, ${parked} parked, oldest ${ageSeconds} s`];
  }

  /** For a record of the backlog that the disk has not taken by the end. */
  reportUnsaved(json: string): void {
    this.logAsLost(loadParcel(json).record);
  }

  logAsLost({ call, gatekeeperName }: AcctRecord): void {
    if (!call) return;
    this.surroundings.log.error(
      `no module has kept the stop record of session ${call.sessionId}: ${cdrLine(call, lostTime, gatekeeperName)}`,
    );
  }

  #retireChain(): void {
    const closing = this.#chain?.close().catch((error) => this.surroundings.log.fault(error));
    this.#chain = undefined;
    if (!closing) return;
    this.#closing.add(closing);
    void closing.then(() => this.#closing.delete(closing));
  }

  #connected(call: Call): void {
    if (call.routed) void this.#logCall('connect', call);
    this.#scheduleUpdate(call);
  }

  #scheduleUpdate(call: Call): void {
    const { clock, config } = this.surroundings;
    const interval = this.#chain?.records('update') ? config.get(updateSettings).interval : 0;
    const update = () => {
      // Updates would only pile up behind a slow server.
      if (!this.#queues.has(call)) void this.#logCall('update', call);
      this.#scheduleUpdate(call);
    };
    call.updateTimer = interval > 0 ? clock.after(1000 * interval, update) : undefined;
  }

  #ended(call: Call): void {
    call.updateTimer?.cancel();
    // A Setup that was refused has its start too.
    if (call.setupAt !== undefined && call.connectedAt === undefined) void this.start(call);
    void this.#logCall('stop', call);
  }

  #logCall(event: AcctEvent, call: Call): Eventually<boolean> {
    const isWanted = event === 'stop' ? this.#recordsStops : this.#chain?.records(event);
    if (!isWanted || call.isMirror) return true;
    const { zone, clock } = this.surroundings;
    const details = callRecordOf(call, zone.calls.sessionIdOf(call), clock.now());
    const record = this.#record(event, call.caller.address?.ip);
    const time = (call.ending?.at !== undefined && details.disconnectTime) || record.time;
    return this.#enqueue(call, { ...record, time, call: details });
  }

  /** An endpoint that we know only from the config, or from an alternate's copy, has not registered here. */
  #logEndpoint(event: AcctEvent, registration: Registration): void {
    if (!this.#chain?.records(event) || registration.contact?.localIp === undefined) return;
    const { id, signalAddress: address, aliases } = registration;
    void this.#enqueue(registration, { ...this.#record(event, address.ip), endpoint: { id, address, aliases } });
  }

  #record(event: AcctEvent, peerIp: string | undefined): AcctRecord {
    const { clock, config, host } = this.surroundings;
    const gatekeeperIp =
      ((peerIp === undefined ? undefined : host.socketFor(peerIp)) ?? host.mainSocket)?.local.ip ?? '0.0.0.0';
    return {
      event,
      time: clock.wallTime(),
      gatekeeperName: config.get(zoneSettings).name,
      gatekeeperIp,
      call: undefined,
      endpoint: undefined,
    };
  }

  #enqueue(subject: object, record: AcctRecord): Eventually<boolean> {
    const stored = record.event === 'stop' ? this.backlog?.add(record) : undefined;
    if (record.event === 'stop' && !stored) this.#undeliveredStops.add(record);
    const result = whenReady(this.#queues.get(subject) ?? true, stored ?? (() => this.#deliver(record)));
    if (result instanceof Promise) {
      this.#queues.set(subject, result);
      void result.then(() => this.#queues.get(subject) === result && this.#queues.delete(subject));
    }
    return result;
  }

  #deliver(record: AcctRecord): Eventually<boolean> {
    return whenReady(this.#chain?.deliver(record) ?? NO_CHAIN, ({ succeeded, isLost }) => {
      if (isLost) this.#reportLost(record);
      this.#undeliveredStops.delete(record);
      return succeeded;
    });
  }

  #reportLost(record: AcctRecord): void {
    if (this.#undeliveredStops.delete(record)) this.logAsLost(record);
  }
}
