import type { Eventually } from '../base/eventually.js';
import type { Address } from '../protocol/address.js';
import type { Alias } from '../protocol/alias.js';
import type { AlternateGK } from '../protocol/generated/h225.js';
import type { Call, Ending } from './call.js';
import type { CallVolume } from './grant.js';
import type { Registration } from './registration.js';

/** A gatekeeper that shares our zone, as it describes itself. A stored format. */
export interface ClusterNode {
  readonly name: string;
  readonly gatekeeperName: string;
  readonly ras: Address;
  /** Its ExternalIP. */
  readonly externalIp?: string | undefined;
  readonly signalPort?: number | undefined;
  readonly tlsPort?: number | undefined;
  /** Signs the calls that are passed to it. */
  readonly secret: string;
}

export type LimitKind = 'bandwidth' | 'callee' | 'volume';

/** What a call holds, or would hold, of the zone's limits. */
export interface Usage {
  readonly callId: string;
  readonly bandwidth: number;
  readonly caller: Registration | undefined;
  readonly callee: Registration | undefined;
  readonly aliases: readonly Alias[];
  readonly volume?: CallVolume | undefined;
  /** The call that it describes, if that is open. */
  readonly call?: Call | undefined;
}

export interface Shortage {
  readonly kind: LimitKind;
  readonly why: string;
}

export function usageOf(call: Call): Usage {
  const { identity, bandwidth, caller, callee, destination, grant } = call;
  return {
    ...{ call, bandwidth, callId: identity.callId, aliases: destination.aliases, volume: grant?.volume },
    ...{ caller: caller.registration, callee: callee.registration },
  };
}

/** The other nodes, as call handling needs them. Out of touch with them, each method answers at once, from what we know. */
export interface Cluster {
  readonly self: ClusterNode;
  /** The others that are alive, by name. */
  readonly nodes: ReadonlyMap<string, ClusterNode>;
  alternatesFor(peerIp: string): AlternateGK[];
  /** Runs `register` while no other node can claim these aliases, and with our table up to date. Then tells the others. */
  withAliases<Result>(aliases: readonly Alias[], register: () => Result): Eventually<Result>;
  /** Checks the limits of these kinds. Without a shortage it is set aside, for a call that is opened or changed at once. */
  reserve(usage: Usage, kinds: readonly LimitKind[]): Eventually<Shortage | undefined>;
  /** Of another node's call to this endpoint. Undefined if there is none. */
  bandwidthOfCall(callId: string, callee: Registration): number | undefined;
  /** For a DRQ about a call that we do not have. True if the sender is in another node's. */
  disengage(callId: string, sender: Registration, cause: number): boolean;
  /** Returns how many calls of other nodes have the ID. */
  endCalls(callId: string, ending: Ending): number;
}
