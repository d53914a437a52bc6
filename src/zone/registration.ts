import type { Timer } from '../base/clock.js';
import { type Address, formatAddress } from '../protocol/address.js';
import { type Alias, aliasText } from '../protocol/alias.js';
import type { AnnouncedPrefix } from '../protocol/capabilities.js';
import { Role } from '../protocol/h225.js';
import type { Credentials } from '../protocol/h235/tokens.js';
import type { Party } from './call.js';
import type { EndpointProfile } from './endpoint-profiles.js';
import type { NatState } from './nat.js';
import type { PermanentEndpoint } from './permanent-endpoints.js';
import type { ReportedCapacity } from './reported-capacity.js';

export const NOTHING: readonly never[] = [];

/** How an endpoint that sent an RRQ is reached. */
export interface RasContact {
  /** Its IP address owns the registration. */
  readonly address: Address;
  /** Our address, as the endpoint knows it; undefined while we only have the copy that an alternate forwarded. */
  readonly localIp: string | undefined;
  readonly supportsAlternates: boolean;
}

/** An endpoint of our zone. Its identifier, aliases and prefixes are indexed, so only the table changes them. */
export class Registration {
  /** Counts up in the order in which they entered the table. */
  serial = 0;
  /** Undefined for a permanent endpoint that has not registered. */
  contact: RasContact | undefined;
  permanent: PermanentEndpoint | undefined;
  /** A set of `Role` bits. */
  roles = 0;
  /** The aliases that it registered, or was assigned. */
  ownAliases: readonly Alias[] = NOTHING;
  /** With those that the config adds. */
  aliases: readonly Alias[] = NOTHING;
  announcedPrefixes: readonly AnnouncedPrefix[] = NOTHING;
  /** Its [EP::...] section. */
  profile: EndpointProfile | undefined;
  /** It has used additive registration, so its URQ may name only some of its aliases. */
  additive = false;
  /** The password that it registered with. */
  credentials: Credentials | undefined;
  /** See `CallGrant.account`. */
  account: string | undefined;
  /** It understands call credit. */
  showsCredit = false;
  nat: NatState | undefined;
  /** It has offered TLS by H.460.22, at this port. */
  tlsPort: number | undefined;

  /** The node of a cluster that it speaks to, if that is not this one. */
  node: string | undefined;
  /** Wall time at which it came to its node; 0 outside a cluster. The later of two conflicting registrations stands. */
  since = 0;

  /** Wall time of its last RRQ or IRR. */
  updatedAt = 0;
  /** Seconds; undefined if it never expires. */
  timeToLive: number | undefined;
  /** Monotonic time. */
  expiresAt = 0;
  expiryTimer: Timer | undefined;

  /** Its sides of the calls in progress, each at its `Party.position`. */
  parties: Party[] | undefined;
  totalCalls = 0;
  connectedCalls = 0;
  /** Calls in progress to it, by the PrefixCapacities expression that they were counted under. */
  prefixCalls: Map<string, number> | undefined;
  reportedCapacity: ReportedCapacity | undefined;
  /** The round-robin turn at which it was last chosen. */
  lastTurn = 0;

  /** Behind a NAT, `signalAddress` lies on the NAT, and `privateAddress` is what the endpoint gave. */
  constructor(
    public id: string,
    readonly signalAddress: Address,
    readonly privateAddress?: Address,
  ) {}

  get activeCalls(): number {
    return this.parties?.length ?? 0;
  }

  /** Only these take calls by prefix. */
  get isGateway(): boolean {
    return (this.roles & (Role.gateway | Role.mcu)) !== 0;
  }

  /** Its RAS address is wherever its requests come from. */
  get isReachedAtSource(): boolean {
    return this.privateAddress !== undefined || this.nat?.method === 'h46018';
  }

  get wantsTls(): boolean {
    return this.tlsPort !== undefined || this.profile?.useTls === true;
  }

  /** For logs and explanations. */
  get name(): string {
    const alias = this.aliases.find(({ kind }) => kind === 'h323_ID') ?? this.aliases[0];
    return alias ? aliasText(alias) : formatAddress(this.signalAddress);
  }

  isOwnedBy(source: Address): boolean {
    return this.contact?.address.ip === source.ip;
  }
}
