import type { Eventually } from '../base/eventually.js';
import type { PeerContext } from '../peers/neighbors.js';
import { formatAddress } from '../protocol/address.js';
import { keyOfId } from '../state/saved-registration.js';
import { type LimitKind, type Shortage, type Usage, usageOf } from '../zone/cluster.js';
import { prefixLimit } from '../zone/occupancy.js';
import type { Registration } from '../zone/registration.js';
import { zoneSettings } from '../zone/settings.js';
import type { Outbox } from './outbox.js';
import type { Write } from './scripts.js';
import type { SharedCalls } from './shared-calls.js';

const NOTHING_HELD = '{}';

interface Charge {
  /** The counter's name in Redis. */
  readonly limit: string;
  readonly amount: number;
  readonly maximum: number;
  /** Undefined for one that is counted, and never refused. */
  readonly kind: LimitKind | undefined;
  readonly why: string;
}

/** The same on every node. */
const keyOf = ({ permanent, signalAddress, id }: Registration): string =>
  permanent ? formatAddress(signalAddress) : keyOfId(id);

function capacityCharge(endpoint: Registration | undefined, kind: LimitKind | undefined): Charge[] {
  const maximum = endpoint?.profile?.capacity ?? -1;
  if (!endpoint || maximum < 0) return [];
  const why = `${endpoint.name} has reached its limit of ${maximum} calls in the zone (Capacity)`;
  return [{ limit: `calls ${keyOf(endpoint)}`, amount: 1, maximum, kind, why }];
}

function prefixCharge({ callee, aliases }: Usage): Charge[] {
  const found = callee?.profile && prefixLimit(callee, aliases);
  if (!found) return [];
  const { source } = found.prefix;
  const why = `${callee.name} has reached its limit of ${found.calls} calls to ${source} in the zone (PrefixCapacities)`;
  return [{ limit: `prefix ${keyOf(callee)} ${source}`, amount: 1, maximum: found.calls, kind: 'callee', why }];
}

/** Redis adds up what each node's calls hold of a limit. A node states that for each call ID as a whole, so a repeat does no harm. */
export class SharedLimits {
  /** By call ID: the amounts that Redis has for it, as JSON. */
  readonly #held = new Map<string, string>();
  readonly #changed = new Set<string>();
  /** By call ID: reservations that are on their way, which a recount would undo. */
  readonly #reserving = new Map<string, number>();

  constructor(
    private readonly context: PeerContext,
    private readonly calls: Pick<SharedCalls, 'original'>,
    private readonly outbox: Outbox,
  ) {}

  recount(callId: string): void {
    if (!this.outbox.session) return;
    this.#changed.add(callId);
    void this.outbox.flush();
  }

  /** After a reload, or with `isEmpty` after joining, when Redis holds nothing for us. */
  recountAll(isEmpty: boolean): void {
    if (isEmpty) this.#held.clear();
    for (const callId of this.#held.keys()) this.#changed.add(callId);
    for (const { identity } of this.context.zone.calls.all()) this.#changed.add(identity.callId);
    void this.outbox.flush();
  }

  *writes(): Iterable<Write> {
    for (const callId of this.#changed) {
      this.#changed.delete(callId);
      const json = this.#reserving.has(callId) ? undefined : this.#amounts(callId, undefined, []);
      if (json === undefined || json === (this.#held.get(callId) ?? NOTHING_HELD)) continue;
      this.#noteHeld(callId, json);
      yield ['hold', callId, json];
    }
  }

  reserve(usage: Usage, kinds: readonly LimitKind[]): Eventually<Shortage | undefined> {
    const { session } = this.outbox;
    const charges = session ? this.#chargesOf(usage) : [];
    const checked = charges.filter(({ kind }) => kind && kinds.includes(kind));
    if (!session || checked.length === 0) return undefined;
    const { callId } = usage;
    const json = this.#amounts(callId, usage, charges);
    const maximums = JSON.stringify(Object.fromEntries(checked.map(({ limit, maximum }) => [limit, maximum])));
    this.#countReservation(callId, 1);
    return session
      .run<[limit?: string, sequence?: number]>('reserve', [callId, json, maximums])
      .then(async ([exceeded, sequence = 0]) => {
        const { kind, why = '' } = checked.find(({ limit }) => limit === exceeded) ?? {};
        if (!kind) return void this.#noteHeld(callId, json);
        // What holds the limit may be this very call, on its caller's node.
        await session.caughtUp(sequence);
        return { kind, why };
      })
      .catch((error) => this.outbox.abandon(session, error))
      .finally(() => {
        this.#countReservation(callId, -1);
        // By then it is a call, or it is given back.
        this.recount(callId);
      });
  }

  #chargesOf(usage: Usage): Charge[] {
    const { callId, caller, callee, volume, call } = usage;
    const { totalBandwidth: maximum } = this.context.config.get(zoneSettings);
    const found = (call ? call.isMirror : !caller) ? this.calls.original(callId, callee) : undefined;
    const original = found?.orphanedAt === undefined ? found : undefined;
    const amount = usage.bandwidth - (original?.saved.bandwidth ?? 0);
    const why = `it asks for ${usage.bandwidth}, and the zone has less of TotalBandwidth left`;
    const bandwidth: Charge[] =
      maximum >= 0 && amount > 0 ? [{ limit: 'bandwidth', amount, maximum, kind: 'bandwidth', why }] : [];
    if (original) return bandwidth;
    const others = [...capacityCharge(caller, undefined), ...capacityCharge(callee, 'callee'), ...prefixCharge(usage)];
    if (!volume) return [...bandwidth, ...others];
    const full = `CapacityControl: ${volume.id} already has ${volume.maximum} calls in the zone`;
    return [
      ...bandwidth,
      ...others,
      { limit: `volume ${volume.id}`, amount: 1, maximum: volume.maximum, kind: 'volume', why: full },
    ];
  }

  /** Of our calls with this ID, with `wanted` in place of the call that `usage` describes. */
  #amounts(callId: string, usage: Usage | undefined, wanted: readonly Charge[]): string {
    const amounts: Record<string, number> = {};
    const others = [...this.context.zone.calls.withId(callId)].filter(
      (call) => call !== usage?.call && call.identity.callId === callId,
    );
    for (const { limit, amount } of [...others.flatMap((call) => this.#chargesOf(usageOf(call))), ...wanted])
      amounts[limit] = (amounts[limit] ?? 0) + amount;
    return JSON.stringify(amounts);
  }

  #noteHeld(callId: string, json: string): void {
    if (json === NOTHING_HELD) this.#held.delete(callId);
    else this.#held.set(callId, json);
  }

  #countReservation(callId: string, change: 1 | -1): void {
    const count = (this.#reserving.get(callId) ?? 0) + change;
    if (count > 0) this.#reserving.set(callId, count);
    else this.#reserving.delete(callId);
  }
}
