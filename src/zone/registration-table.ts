import { randomFillSync } from 'node:crypto';
import type { Clock } from '../base/clock.js';
import { MultiMap } from '../base/multi-map.js';
import { PrefixTrie } from '../base/prefix-trie.js';
import type { LiveConfig } from '../config/config.js';
import type { Address } from '../protocol/address.js';
import { type Alias, aliasText, distinctAliases } from '../protocol/alias.js';
import type { AnnouncedPrefix } from '../protocol/capabilities.js';
import { configKey, endpointProfiles, entryFor } from './endpoint-profiles.js';
import type { UnregisterReason, ZoneEvents } from './events.js';
import { NatIndex } from './nat-index.js';
import type { PermanentEndpoint } from './permanent-endpoints.js';
import { NOTHING, Registration } from './registration.js';
import { zoneSettings } from './settings.js';

const ID_BYTES = 8;

export interface GatewayPrefix {
  readonly gateway: Registration;
  readonly prefix: AnnouncedPrefix;
}

/** The endpoints of our zone, and their indexes. */
export class RegistrationTable {
  readonly announced = new PrefixTrie<GatewayPrefix>();
  readonly natted = new NatIndex();
  readonly #byId = new Map<string, Registration>();
  readonly #byIp = new Map<string, Registration | Map<number, Registration>>();
  /** By `configKey`, so that CompareAliasType and CompareAliasCase can change without a new index. */
  readonly #byAlias = new MultiMap<string, Registration>();
  /** By the other node of a cluster that they speak to. */
  readonly #countsElsewhere = new Map<string, number>();
  readonly #permanent = new Map<string, Registration>();
  readonly #randomness = Buffer.alloc(512 * ID_BYTES);
  #randomnessUsed = this.#randomness.length;
  #lastTurn = 0;
  #lastSerial = 0;

  constructor(
    private readonly config: LiveConfig,
    private readonly clock: Clock,
    private readonly events: ZoneEvents,
  ) {}

  get size(): number {
    return this.#byId.size;
  }

  all(): Registration[] {
    return [...this.#byId.values()];
  }

  /** For a long listing, without the pause that a copy of a large table takes. It leaves out those that come meanwhile. */
  *each(): Iterable<Registration> {
    const last = this.#lastSerial;
    for (const registration of this.#byId.values()) if (registration.serial <= last) yield registration;
  }

  has(registration: Registration): boolean {
    return this.#byId.get(registration.id) === registration;
  }

  byId(id: string): Registration | undefined {
    return this.#byId.get(id);
  }

  /** Leaves out those in `natted`. */
  at({ ip, port }: Address): Registration | undefined {
    const held = this.#byIp.get(ip);
    if (held instanceof Map) return held.get(port);
    return held?.signalAddress.port === port ? held : undefined;
  }

  /** The endpoint that a call to this address is for. */
  reachedAt(address: Address): Registration | undefined {
    return this.at(address) ?? this.natted.at(address);
  }

  /** Oldest first, and those behind a NAT with that address last. */
  *onIp(ip: string): Iterable<Registration> {
    const held = this.#byIp.get(ip);
    yield* held instanceof Map ? held.values() : held ? [held] : NOTHING;
    yield* this.natted.behind(ip);
  }

  permanent(key: string): Registration | undefined {
    return this.#permanent.get(key);
  }

  allPermanent(): Registration[] {
    return [...this.#permanent.values()];
  }

  /** The endpoints that a key of the config file names. */
  named(key: string): Iterable<Registration> {
    return this.#byAlias.all(key);
  }

  byAlias(alias: Alias, except?: Registration): Registration | undefined {
    const { compareType, compareCase } = this.config.get(zoneSettings);
    const text = aliasText(alias);
    const key = text.toLowerCase();
    const matches = (held: Alias) =>
      (!compareType || held.kind === alias.kind) && (compareCase ? aliasText(held) === text : configKey(held) === key);
    return this.#byAlias.find(key, (holder) => holder !== except && aliasesByKey(holder, key).some(matches));
  }

  /** Puts a gateway last in the round robin. */
  giveTurn(gateway: Registration): void {
    gateway.lastTurn = ++this.#lastTurn;
  }

  /** Unguessable: whoever knows an identifier and can forge its source address can act as that endpoint. */
  newId(): string {
    if (this.#randomnessUsed === this.#randomness.length) {
      randomFillSync(this.#randomness);
      this.#randomnessUsed = 0;
    }
    const start = this.#randomnessUsed;
    this.#randomnessUsed += ID_BYTES;
    // Joined, it is one string in memory, where + would keep three.
    return [this.#randomness.toString('hex', start, start + ID_BYTES), this.config.get(zoneSettings).idSuffix].join('');
  }

  /** The identifier must be free, and without a `privateAddress` so must the address. */
  add(signalAddress: Address, id = this.newId(), privateAddress?: Address): Registration {
    const registration = new Registration(id, signalAddress, privateAddress);
    registration.serial = ++this.#lastSerial;
    registration.updatedAt = this.clock.wallTime();
    this.#byId.set(id, registration);
    const held = this.#byIp.get(signalAddress.ip);
    if (privateAddress) this.natted.add(registration);
    else if (held instanceof Map) held.set(signalAddress.port, registration);
    else if (!held) this.#byIp.set(signalAddress.ip, registration);
    else this.#byIp.set(signalAddress.ip, new Map([held, registration].map((one) => [one.signalAddress.port, one])));
    return registration;
  }

  /** The identifier must be free, or its own. */
  rename(registration: Registration, id: string): void {
    const formerId = registration.id;
    if (id === formerId) return;
    this.#byId.delete(formerId);
    registration.id = id;
    this.#byId.set(id, registration);
    this.events.emit('renamed', formerId, registration);
  }

  setNode(registration: Registration, node: string | undefined): void {
    this.#countAt(registration.node, -1);
    this.#countAt(node, 1);
    registration.node = node;
  }

  /** How many speak to that node of a cluster, or with undefined to this one. */
  countAt(node: string | undefined): number {
    if (node !== undefined) return this.#countsElsewhere.get(node) ?? 0;
    return [...this.#countsElsewhere.values()].reduce((rest, count) => rest - count, this.size);
  }

  noteChange(registration: Registration): void {
    this.events.emit('registrationChanged', registration);
  }

  setPermanent(registration: Registration, permanent: PermanentEndpoint): void {
    if (registration.permanent) this.#permanent.delete(registration.permanent.key);
    registration.permanent = permanent;
    this.#permanent.set(permanent.key, registration);
    this.setAliases(registration, registration.ownAliases);
  }

  /** Also finds its [EP::...] section, and adds the aliases that the config gives it. */
  setAliases(registration: Registration, own: readonly Alias[]): void {
    this.#unindexAliases(registration);
    const named = registration.permanent ? distinctAliases([...registration.permanent.aliases, ...own]) : own;
    const profile = entryFor(this.config.get(endpointProfiles), named);
    const added = profile?.addNumbers.map((value): Alias => ({ kind: 'dialedDigits', value })) ?? NOTHING;
    registration.ownAliases = own;
    registration.profile = profile;
    registration.aliases = added.length > 0 ? distinctAliases([...named, ...added]) : named;
    for (const alias of registration.aliases) this.#byAlias.add(configKey(alias), registration);
    this.noteChange(registration);
  }

  setPrefixes(gateway: Registration, prefixes: readonly AnnouncedPrefix[]): void {
    for (const { pattern } of gateway.announcedPrefixes)
      this.announced.delete(trieKey(pattern), (held) => held.gateway === gateway);
    gateway.announcedPrefixes = prefixes.length > 0 ? prefixes : NOTHING;
    for (const prefix of prefixes) this.announced.add(trieKey(prefix.pattern), { gateway, prefix });
  }

  remove(registration: Registration, reason: UnregisterReason): void {
    if (!this.has(registration)) return;
    const { ip, port } = registration.signalAddress;
    const held = this.#byIp.get(ip);
    if (registration.privateAddress) this.natted.delete(registration);
    else if (!(held instanceof Map) || (held.delete(port) && held.size === 0)) this.#byIp.delete(ip);
    this.#byId.delete(registration.id);
    this.#countAt(registration.node, -1);
    if (registration.permanent) this.#permanent.delete(registration.permanent.key);
    this.#unindexAliases(registration);
    this.setPrefixes(registration, NOTHING);
    registration.expiryTimer?.cancel();
    this.events.emit('unregistered', registration, reason);
  }

  #countAt(node: string | undefined, change: number): void {
    if (node !== undefined) this.#countsElsewhere.set(node, this.countAt(node) + change);
  }

  #unindexAliases(registration: Registration): void {
    for (const alias of registration.aliases) this.#byAlias.delete(configKey(alias), registration);
  }
}

/** `*` announces a default gateway. */
const trieKey = (pattern: string): string => (pattern === '*' ? '' : pattern);

/** Below this, going through an endpoint's aliases is cheaper than an index of them. */
const FEW_ALIASES = 16;
const aliasIndexes = new WeakMap<readonly Alias[], MultiMap<string, Alias>>();

/** At least those of an endpoint's aliases that have the key. */
function aliasesByKey({ aliases }: Registration, key: string): readonly Alias[] {
  if (aliases.length <= FEW_ALIASES) return aliases;
  let index = aliasIndexes.get(aliases);
  if (!index) {
    index = new MultiMap();
    for (const alias of aliases) index.add(configKey(alias), alias);
    aliasIndexes.set(aliases, index);
  }
  return [...index.all(key)];
}
