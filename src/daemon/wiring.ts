import { Accounting } from '../accounting/accounting.js';
import { QualityLog } from '../accounting/quality-log.js';
import type { AdminContext, DaemonControl } from '../admin/context.js';
import { SnmpService } from '../admin/snmp/service.js';
import { Authentication } from '../auth/authentication.js';
import type { BackendObserver } from '../backends/context.js';
import { DnsClient } from '../backends/dns/client.js';
import type { SystemResolver } from '../backends/dns/system-resolver.js';
import { Databases } from '../backends/sql/databases.js';
import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import { MultiMap } from '../base/multi-map.js';
import { type Config, LiveConfig } from '../config/config.js';
import type { StartRelayThread } from '../media/relay/messages.js';
import { Relay } from '../media/relay/relay.js';
import { Host } from '../net/host.js';
import { Limits } from '../net/limits.js';
import { PortAllocator } from '../net/port-allocator.js';
import { RasLink } from '../net/ras-link.js';
import type { Sockets } from '../net/sockets.js';
import { WireTrace } from '../net/wire-trace.js';
import { Alternates } from '../peers/alternates.js';
import { NeighborSearch } from '../peers/neighbor-search.js';
import { Neighbors } from '../peers/neighbors.js';
import { Parent } from '../peers/parent.js';
import { EndpointRequests } from '../ras/endpoint-requests.js';
import type { RasContext } from '../ras/exchange.js';
import { Leases } from '../ras/leases.js';
import type { Peers } from '../routing/policy.js';
import { Router } from '../routing/router.js';
import { VirtualQueues } from '../routing/virtual-queues.js';
import { answerSummons, ParentSocket } from '../signaling/call-backs.js';
import { CallRate } from '../signaling/call-rate.js';
import { ClickToDial } from '../signaling/click-to-dial.js';
import type { SignallingContext } from '../signaling/context.js';
import { Lobby } from '../signaling/lobby.js';
import { Rendezvous } from '../signaling/rendezvous.js';
import type { StateAccess } from '../state/tables.js';
import { Zone } from '../zone/zone.js';

/** All that a gatekeeper needs from outside itself. */
export interface Environment {
  readonly sockets: Sockets;
  readonly clock: Clock;
  readonly log: Log;
  readonly startRelayThread: StartRelayThread;
  readSystemResolver(): SystemResolver;
  stateFile(): StateAccess;
  /** The part of the heap's limit that is in use, from 0 to 1. */
  heapShare(): number;
  /** The one that the service manager has made for us. A relative StateDirectory lies in it. */
  readonly stateDirectory?: string | undefined;
}

export type Parts = RasContext & SignallingContext & AdminContext & { readonly databases: Databases };

/** Builds the parts. None of them opens a socket or starts a timer yet. */
export function wire(
  initial: Config,
  { sockets, clock, log, readSystemResolver, startRelayThread, heapShare }: Environment,
  daemon: DaemonControl,
): Parts {
  const config = new LiveConfig(initial);
  const trace = new WireTrace(log);
  const host = new Host(config, sockets.interfaces());
  const observe: BackendObserver = (request) => zone.events.emit('backendRequest', request);
  const dns = new DnsClient(config, sockets, clock, log, readSystemResolver, observe);
  const zone = new Zone(config, clock, log);
  const limits = new Limits(config, clock, log, heapShare);
  const base = { config, clock, log, host, dns, zone, limits, link: new RasLink(clock, trace, limits) };
  const databases = new Databases(clock, log, observe);
  const backends = { config, clock, log, host, dns, zone, sockets, databases, observe };
  const auth = new Authentication(backends);
  const neighbors = new Neighbors(base);
  const parent = new Parent(base);
  const alternates = new Alternates(base);
  const search = new NeighborSearch(base, neighbors);
  const peers: Peers = {
    askNeighbors: (request) => search.askNeighbors(request),
    askGatekeeper: (...query) => search.askGatekeeper(...query),
    askParent: (request) => parent.ask(request),
  };
  const requests = new EndpointRequests(base, alternates);
  const queues = new VirtualQueues(config, clock, zone.events);
  const lobby = new Lobby(limits);
  const portAllocator = () => new PortAllocator(sockets, () => lobby.freeDescriptors());
  const callParts: RasContext & SignallingContext = {
    ...base,
    ...{ sockets, trace, neighbors, parent, alternates, auth },
    accounting: new Accounting(backends),
    isServing: false,
    router: new Router({ config, zone, host, dns, databases, log, limits, peers, queues }, auth),
    requests,
    leases: new Leases(base, requests),
    pendingAdmissions: new Set(),
    q931Ports: portAllocator(),
    h245Ports: portAllocator(),
    dataPorts: portAllocator(),
    relay: new Relay(config, log, startRelayThread),
    rendezvous: new Rendezvous(zone.events),
    quality: new QualityLog(backends),
    stunServers: [],
    answerSummons: (summons) => answerSummons(summons, parts),
    callRate: new CallRate(config, clock, limits),
    lobby,
    routedCalls: new MultiMap(),
  };
  const snmp = new SnmpService({ ...backends, limits }, callParts.router.setbacks, () => daemon.log.level);
  const parts: Parts = Object.assign(
    callParts,
    { snmp },
    { daemon, databases, queues, clickToDial: new ClickToDial(callParts) },
  );
  const parentSocket = new ParentSocket(parts);
  parent.onSession = (session) => parentSocket.follow(session);
  return parts;
}
