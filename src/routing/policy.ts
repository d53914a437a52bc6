import type { DnsClient } from '../backends/dns/client.js';
import type { Databases } from '../backends/sql/databases.js';
import type { Eventually } from '../base/eventually.js';
import type { Log } from '../base/log.js';
import type { ConfigPart, LiveConfig } from '../config/config.js';
import type { Host } from '../net/host.js';
import type { Limits } from '../net/limits.js';
import type { Address } from '../protocol/address.js';
import type { Alias } from '../protocol/alias.js';
import type { Zone } from '../zone/zone.js';
import type { RouteRequest, Verdict } from './request.js';
import type { VirtualQueues } from './virtual-queues.js';

/** Undefined passes the request on to the next policy. */
export type PolicyResult = Eventually<Verdict | undefined>;

/** The other gatekeepers, as routing needs them. */
export interface Peers {
  askNeighbors(request: RouteRequest): PolicyResult;
  askParent(request: RouteRequest): PolicyResult;
  /** Sends an LRQ to a gatekeeper that DNS named. Undefined if it does not answer. */
  askGatekeeper(request: RouteRequest, address: Address, alias: Alias, policy: string): PolicyResult;
}

export interface PolicyContext {
  readonly config: LiveConfig;
  readonly zone: Zone;
  readonly host: Host;
  readonly limits: Limits;
  readonly dns: DnsClient;
  readonly databases: Databases;
  readonly log: Log;
  readonly peers: Peers;
  readonly queues: VirtualQueues;
}

export interface Policy {
  /** In [RoutingPolicy]. */
  readonly name: string;
  readonly config?: readonly ConfigPart<unknown>[];
  route(request: RouteRequest, context: PolicyContext): PolicyResult;
}
