import type { Clock, Timer } from '../base/clock.js';
import { type Call, Phase } from '../zone/call.js';
import type { Registration } from '../zone/registration.js';
import type { Zone } from '../zone/zone.js';
import { saveCall } from './saved-call.js';
import { digestOf, keyOfId, saveRegistration } from './saved-registration.js';
import type { StateStore } from './store.js';

/** In the table `facts`: the last time at which we are known to have run. */
export const ALIVE_AT = 'aliveAt';
/** With calls in progress it is what they are billed until, if we die. */
const HEARTBEAT_MS = 500;
const IDLE_HEARTBEAT_MS = 30_000;
/** Some 10 ms of work. */
const ROWS_PER_BATCH = 2000;

/** Keeps the state file in step with the zone. A change only marks its subject, which is written as it then stands. */
export class StateKeeper {
  readonly #changedRegistrations = new Set<Registration>();
  readonly #changedCalls = new Set<Call>();
  /** By identifier, of each row in the file. */
  readonly #digests = new Map<string, number>();
  readonly #callKeys = new Map<Call, string>();
  #heartbeat: Timer | undefined;
  #aliveAt = Number.NEGATIVE_INFINITY;

  constructor(
    private readonly store: StateStore,
    private readonly zone: Zone,
    private readonly clock: Clock,
  ) {}

  /** For what has been restored, before `start`. */
  hasRegistration(id: string, json: string): void {
    this.#digests.set(id, digestOf(json));
  }

  hasCall(call: Call, key: string): void {
    this.#callKeys.set(call, key);
  }

  start(): void {
    const { store, zone } = this;
    zone.events.on('registrationChanged', (registration) => {
      this.#changedRegistrations.add(registration);
      store.schedule();
    });
    zone.events.on('unregistered', (registration) => {
      this.#changedRegistrations.delete(registration);
      this.#forget(registration.id);
    });
    zone.events.on('renamed', (formerId) => this.#forget(formerId));
    zone.events.on('callChanged', (call) => {
      this.#changedCalls.add(call);
      store.schedule();
    });
    zone.events.on('callEnded', (call) => this.#forgetCall(call));
    zone.events.on('attemptEnded', (call) => this.#forgetCall(call));
    store.collect = () => this.#collect();
    for (const id of this.#digests.keys()) if (!zone.registrations.byId(id)) this.#forget(id);
  }

  /** Only once the last process's calls are settled: until then, the time in the file is what they are billed until. */
  startHeartbeat(): void {
    this.#beat();
  }

  stop(): void {
    this.#heartbeat?.cancel();
  }

  #beat(): void {
    if (this.zone.calls.size > 0 || this.clock.now() - this.#aliveAt >= IDLE_HEARTBEAT_MS) this.store.schedule();
    this.#heartbeat = this.clock.after(HEARTBEAT_MS, () => this.#beat());
  }

  #forget(id: string): void {
    if (this.#digests.delete(id)) this.store.set('registrations', keyOfId(id), undefined);
  }

  #forgetCall(call: Call): void {
    const key = this.#callKeys.get(call);
    this.#callKeys.delete(call);
    this.#changedCalls.delete(call);
    if (key !== undefined) this.store.set('calls', key, undefined);
  }

  #collect(): boolean {
    let room = ROWS_PER_BATCH;
    for (const registration of this.#changedRegistrations) {
      if (room-- === 0) break;
      this.#changedRegistrations.delete(registration);
      if (this.zone.registrations.has(registration)) this.#saveRegistration(registration);
    }
    room = ROWS_PER_BATCH;
    for (const call of this.#changedCalls) {
      if (room-- === 0) break;
      this.#changedCalls.delete(call);
      if (call.phase !== Phase.ended) this.#saveCall(call);
    }
    if (this.#heartbeat) {
      this.#aliveAt = this.clock.now();
      this.store.add('facts', ALIVE_AT, String(this.clock.wallTime()));
    }
    return this.#changedRegistrations.size + this.#changedCalls.size > 0;
  }

  /** What another node of a cluster holds is for that one to keep. */
  #saveRegistration(registration: Registration): void {
    const saved = registration.node === undefined ? saveRegistration(registration) : undefined;
    if (!saved) {
      this.#forget(registration.id);
      return;
    }
    const json = JSON.stringify(saved);
    const digest = digestOf(json);
    if (this.#digests.get(saved.id) === digest) return;
    this.store.add('registrations', keyOfId(saved.id), json, !this.#digests.has(saved.id));
    this.#digests.set(saved.id, digest);
  }

  #saveCall(call: Call): void {
    if (call.isMirror) {
      this.#forgetCall(call);
      return;
    }
    const saved = saveCall(call, this.zone);
    this.store.add('calls', saved.sessionId, JSON.stringify(saved), !this.#callKeys.has(call));
    this.#callKeys.set(call, saved.sessionId);
  }
}
