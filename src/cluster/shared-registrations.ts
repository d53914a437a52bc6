import type { PeerContext } from '../peers/neighbors.js';
import type { Leases } from '../ras/leases.js';
import {
  digestOf,
  idOfKey,
  keyOfId,
  loadRegistration,
  type SavedRegistration,
  saveRegistration,
} from '../state/saved-registration.js';
import { withdrawPermanent } from '../zone/apply-config.js';
import { configKey } from '../zone/endpoint-profiles.js';
import type { UnregisterReason } from '../zone/events.js';
import type { Registration } from '../zone/registration.js';
import { ReportedCapacity } from '../zone/reported-capacity.js';
import type { Outbox } from './outbox.js';
import type { Write } from './scripts.js';

/** In Redis it follows its `since` and a space. A stored format. */
interface Row extends SavedRegistration {
  readonly node: string;
  readonly reported?: Pick<ReportedCapacity, 'records' | 'almostOutOfResources'> | undefined;
}

const REASONS: readonly UnregisterReason[] = ['requested', 'expired', 'operator', 'replaced', 'shutdown'];

/**
 * Every node's table holds all registrations of the zone. Each is written by the node that the endpoint speaks to, and
 * wherever two conflict, the one with the later `since` stands.
 */
export class SharedRegistrations {
  readonly #changed = new Set<Registration>();
  /** By identifier. Those that are sent stay until they come back in the log, in case the session ends first. */
  readonly #drops = new Map<string, string>();
  readonly #sentDrops = new Map<string, string>();
  /** By identifier, of our own rows. */
  readonly #digests = new Map<string, number>();
  /** Those that shared an alias with another when they came. The log may yet show that the other has let go of it. */
  #suspects = new Set<Registration>();
  #ripeSuspects = new Set<Registration>();
  /** Other nodes' registrations that Redis has lost, until their nodes write them again. */
  #unconfirmed = new Set<Registration>();
  #applying: string | undefined;
  #latest = 0;

  constructor(
    private readonly context: PeerContext & { readonly leases: Leases },
    private readonly name: string,
    private readonly isAlive: (node: string) => boolean,
    private readonly outbox: Outbox,
  ) {
    const { events, registrations } = context.zone;
    for (const registration of registrations.all()) {
      if (registration.contact?.localIp !== undefined) registration.since ||= 1;
      this.#latest = Math.max(this.#latest, registration.since);
    }
    events.on('registrationChanged', (registration) => this.#noteChange(registration));
    events.on('unregistered', (registration, reason) => this.#noteRemoval(registration, reason));
    events.on('withdrawn', (registration) => {
      this.#noteRemoval(registration, 'requested');
      registration.since = 0;
    });
  }

  /** Before the tables are read: what we have removed must not come back with them. */
  *drops(): Iterable<Write> {
    for (const [id, value] of this.#drops) {
      this.#drops.delete(id);
      this.#sentDrops.set(id, value);
      yield ['drop', keyOfId(id), value];
    }
  }

  *puts(): Iterable<Write> {
    for (const registration of this.#changed) {
      this.#changed.delete(registration);
      const row = this.#isOwn(registration) ? this.#rowOf(registration) : undefined;
      if (row === undefined || this.#digests.get(registration.id) === digestOf(row)) continue;
      this.#digests.set(registration.id, digestOf(row));
      yield ['put', keyOfId(registration.id), row];
    }
  }

  sessionEnded(): void {
    for (const [id, value] of this.#sentDrops) if (!this.#drops.has(id)) this.#drops.set(id, value);
    this.#sentDrops.clear();
  }

  /** `scan` gives every row. With `isContinuous`, Redis has lost nothing, so what it lacks has been removed. */
  async reconcile(
    scan: (take: (key: string, row: string) => void) => Promise<void>,
    isContinuous: boolean,
  ): Promise<void> {
    const table = this.context.zone.registrations;
    const missing = new Set(table.all().filter(({ node }) => node !== undefined));
    const unwritten = new Set(table.all().filter((registration) => this.#isOwn(registration)));
    this.#digests.clear();
    await scan((key, row) => {
      this.takePut(row, true);
      const registration = table.byId(idOfKey(key));
      if (!registration) return;
      missing.delete(registration);
      if (unwritten.has(registration) && this.#rowOf(registration) === row) unwritten.delete(registration);
    });
    this.#unconfirmed = missing;
    if (isContinuous) this.dropUnconfirmed(true);
    for (const registration of unwritten) this.#changed.add(registration);
  }

  /** Those of a node that is dead have nobody to confirm them, and are left to expire. */
  dropUnconfirmed(evenOrphans = false): void {
    for (const registration of this.#unconfirmed) {
      const { node } = registration;
      if (node !== undefined && (evenOrphans || this.isAlive(node))) this.#remove(registration, 'requested');
    }
    this.#unconfirmed.clear();
  }

  takePut(value: string, isFromTable = false): void {
    const { zone, leases, clock } = this.context;
    const table = zone.registrations;
    const row: Row = JSON.parse(value.slice(value.indexOf(' ')));
    const isOurs = row.node === this.name;
    const known = table.byId(row.id);
    this.#latest = Math.max(this.#latest, row.since);
    if (isOurs && isFromTable) this.#digests.set(row.id, digestOf(value));
    // A row of ours that we do not have is from our last process.
    if (isOurs && (!isFromTable || (known?.since ?? 0) >= row.since)) return;
    const dropped = this.#drops.get(row.id) ?? this.#sentDrops.get(row.id) ?? '0';
    if ((known?.since ?? 0) > row.since || Number.parseFloat(dropped) >= row.since) return;
    if (!row.private && (table.at(row.signal)?.since ?? 0) > row.since) {
      this.#drop(row.id, row.since, 'requested');
      return;
    }
    const registration = this.#quietly(row.id, () =>
      loadRegistration(isOurs ? row : { ...row, localIp: undefined }, table),
    );
    table.setNode(registration, isOurs ? undefined : row.node);
    registration.updatedAt = clock.wallTime();
    registration.reportedCapacity = row.reported && Object.assign(new ReportedCapacity(), row.reported);
    if (isOurs) leases.resume(registration, 0);
    else this.#digests.delete(row.id);
    this.#watch(registration);
    this.#unconfirmed.delete(registration);
    if (registration.ownAliases.some((alias) => table.byAlias(alias, registration))) this.#suspects.add(registration);
  }

  takeDrop(key: string, value: string): void {
    const id = idOfKey(key);
    if (this.#sentDrops.get(id) === value) this.#sentDrops.delete(id);
    const registration = this.context.zone.registrations.byId(id);
    if (!registration?.contact || registration.since > Number.parseFloat(value)) return;
    const reason = REASONS.find((one) => value.endsWith(one)) ?? 'requested';
    if (reason === 'expired' && this.#isOwn(registration)) {
      // That node took us for dead, and has not seen the keep-alives.
      this.#digests.delete(id);
      this.#noteChange(registration);
    } else this.#remove(registration, reason);
  }

  /** A node has come or gone. */
  watchThoseOf(node: string): void {
    for (const registration of this.context.zone.registrations.all())
      if (registration.node === node) this.#watch(registration);
  }

  /** Once a second or so, while we are up with the log. */
  settleConflicts(): void {
    const { zone, log } = this.context;
    const table = zone.registrations;
    for (const suspect of this.#ripeSuspects) {
      for (const alias of suspect.ownAliases) {
        const rival = table.has(suspect) && table.byAlias(alias, suspect);
        if (!rival || rival.permanent || suspect.permanent) continue;
        // The config may add a number to one endpoint that another has registered.
        if (!rival.ownAliases.some((held) => configKey(held) === configKey(alias))) continue;
        const loser = rival.since > suspect.since ? suspect : rival;
        log.warn(`two nodes have registered an alias of ${loser.name}: the later registration stands`);
        table.remove(loser, 'replaced');
        this.#suspects.add(suspect);
      }
    }
    this.#ripeSuspects = this.#suspects;
    this.#suspects = new Set();
  }

  /** Only its node sees its keep-alives. Once that is dead, it has one more time to live to come to another. */
  #watch(registration: Registration): void {
    const { node } = registration;
    if (node === undefined) return;
    if (!this.isAlive(node)) {
      if (!registration.expiryTimer) this.context.leases.resume(registration, 0);
      return;
    }
    registration.expiryTimer?.cancel();
    registration.expiryTimer = undefined;
  }

  #isOwn(registration: Registration): boolean {
    return registration.contact?.localIp !== undefined && this.context.zone.registrations.has(registration);
  }

  #rowOf(registration: Registration): string | undefined {
    const saved = saveRegistration(registration);
    const row: Row | undefined = saved && { ...saved, node: this.name, reported: registration.reportedCapacity };
    return row && `${row.since} ${JSON.stringify(row)}`;
  }

  #noteChange(registration: Registration): void {
    if (registration.id === this.#applying || !this.#isOwn(registration)) return;
    if (registration.node !== undefined || registration.since === 0) {
      // Later than all that we have seen, whatever the clocks say. The fraction keeps two nodes apart.
      this.#latest = Math.max(this.context.clock.wallTime(), this.#latest + 0.001) + Math.random() / 100;
      registration.since = this.#latest;
      if (registration.node !== undefined) this.context.leases.resume(registration, 0);
      this.context.zone.registrations.setNode(registration, undefined);
    }
    this.#changed.add(registration);
    void this.outbox.flush();
  }

  #noteRemoval(registration: Registration, reason: UnregisterReason): void {
    const { id, since } = registration;
    this.#changed.delete(registration);
    this.#digests.delete(id);
    if (since > 0 && id !== this.#applying) this.#drop(id, since, reason);
  }

  #drop(id: string, since: number, reason: UnregisterReason): void {
    this.#drops.set(id, `${since} ${reason}`);
    void this.outbox.flush();
  }

  #remove(registration: Registration, reason: UnregisterReason): void {
    const table = this.context.zone.registrations;
    if (!table.has(registration)) return;
    this.#quietly(registration.id, () => {
      if (!registration.permanent) return table.remove(registration, reason);
      withdrawPermanent(table, registration);
      table.setNode(registration, undefined);
      registration.since = 0;
    });
  }

  /** What `change` does to this registration comes from the log, and does not go back into it. */
  #quietly<Result>(id: string, change: () => Result): Result {
    this.#applying = id;
    try {
      return change();
    } finally {
      this.#applying = undefined;
    }
  }
}
