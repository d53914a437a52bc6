import { setTimeout as sleep } from 'node:timers/promises';
import { BackendError } from '../backends/context.js';
import { locateServer } from '../backends/redis/connection.js';
import type { RedisTarget } from '../backends/redis/target.js';
import { describeError } from '../base/errors.js';
import type { PeerContext } from '../peers/neighbors.js';
import type { Leases } from '../ras/leases.js';
import type { Cluster, ClusterNode } from '../zone/cluster.js';
import { AliasLocks } from './alias-locks.js';
import { Members } from './members.js';
import { Outbox } from './outbox.js';
import type { LogEntry } from './scripts.js';
import { type Position, Session } from './session.js';
import { clusterSettings, clusterTls } from './settings.js';
import { SharedCalls } from './shared-calls.js';
import { SharedLimits } from './shared-limits.js';
import { SharedRegistrations } from './shared-registrations.js';

// These are real time, as Redis's expiry is.
const HEARTBEAT_MS = 500;
const RETRY_MS = 500;
const BEATS_TO_ASK_SENTINELS = 4;
/** By then every node that is alive has joined again, after Redis has lost them. */
const BEATS_TO_REJOIN = 10;
/** By then every node that is alive has written its registrations again, after Redis has lost them. */
const BEATS_TO_CONFIRM = 60;

/** This gatekeeper's part in a cluster: one session with Redis after another, and what it serves between them. */
export class ClusterMember implements Cluster {
  /** Why we are out of touch, while we are. */
  failure: string | undefined = 'not joined yet';
  readonly calls: SharedCalls;
  readonly #members: Members;
  readonly #outbox: Outbox;
  readonly #registrations: SharedRegistrations;
  readonly #limits: SharedLimits;
  readonly #locks: AliasLocks;
  #session: Session | undefined;
  #position: Position | undefined;
  #running: Promise<void> | undefined;
  #isStopped = false;

  constructor(
    private readonly context: PeerContext & { readonly leases: Leases },
    private readonly target: RedisTarget,
  ) {
    this.#members = new Members(context);
    this.#outbox = new Outbox(context.log);
    this.#registrations = new SharedRegistrations(
      context,
      this.self.name,
      (node) => this.nodes.has(node),
      this.#outbox,
    );
    this.calls = new SharedCalls(context, this.#members, this.#outbox, (callId) => this.#limits.recount(callId));
    this.#limits = new SharedLimits(context, this.calls, this.#outbox);
    this.#locks = new AliasLocks(context.zone.registrations, this.#outbox);
  }

  get self(): ClusterNode {
    return this.#members.self;
  }

  get nodes(): ReadonlyMap<string, ClusterNode> {
    return this.#members.others;
  }

  readonly alternatesFor: Cluster['alternatesFor'] = (peerIp) => this.#members.alternatesFor(peerIp);
  readonly withAliases: Cluster['withAliases'] = (aliases, register) => this.#locks.withAliases(aliases, register);
  readonly reserve: Cluster['reserve'] = (usage, kinds) => this.#limits.reserve(usage, kinds);
  readonly disengage: Cluster['disengage'] = (...facts) => this.calls.disengage(...facts);
  readonly endCalls: Cluster['endCalls'] = (callId, ending) => this.calls.endCalls(callId, ending);
  readonly bandwidthOfCall: Cluster['bandwidthOfCall'] = (callId, callee) =>
    this.calls.original(callId, callee)?.saved.bandwidth;

  /** Resolves once we have joined, or have failed to for the first time. */
  start(): Promise<void> {
    return new Promise((tried) => {
      this.#running = this.#run(tried);
    });
  }

  reconfigure(): void {
    this.#limits.recountAll(false);
  }

  /** The others take our endpoints and release our share at once. */
  async stop(): Promise<void> {
    this.#isStopped = true;
    await this.#outbox.flush();
    await this.#outbox.session?.run('leave', []).catch(() => undefined);
    this.#session?.close();
    await this.#running;
  }

  async #run(tried: () => void): Promise<void> {
    const { log, zone } = this.context;
    while (!this.#isStopped) {
      const error = await this.#serve(tried).catch((thrown: unknown) => thrown);
      this.#session?.close(error);
      this.#outbox.session = undefined;
      this.#registrations.sessionEnded();
      tried();
      if (this.#isStopped) return;
      if (!(error instanceof BackendError)) log.fault(error);
      const failure = describeError(error);
      if (failure !== this.failure) log.error(`out of touch with the cluster, and serving what we know: ${failure}`);
      this.failure = failure;
      zone.events.emit('backendRequest', { kind: 'redis', durationMs: 0, failure });
      await sleep(RETRY_MS, undefined, { ref: false });
    }
  }

  async #serve(joined: () => void): Promise<void> {
    const { config, log } = this.context;
    const { tls } = config.get(clusterTls);
    const server = await locateServer(this.target, tls);
    if (this.#isStopped) return;
    const session = new Session(server, this.target, tls, config.get(clusterSettings).prefix, this.self.name);
    this.#session = session;
    await session.join(this.#members.refresh(), this.#timeoutMs);
    const work = async () => {
      await this.#reconcile(session);
      log.info(`joined the cluster as ${this.self.name}, with ${this.nodes.size} other nodes`);
      this.failure = undefined;
      joined();
      await session.follow((entry) => this.#guarded(() => this.#take(entry)));
    };
    await Promise.race([work(), this.#beat(session)]);
  }

  get #timeoutMs(): number {
    return 1000 * this.context.config.get(clusterSettings).timeout;
  }

  async #reconcile(session: Session): Promise<void> {
    const { zone } = this.context;
    const [registrations, outbox] = [this.#registrations, this.#outbox];
    const [last, { epoch, sequence }] = [this.#position, session.position];
    const isContinuous = last?.epoch === epoch && last.sequence <= sequence;
    // Our share of the limits comes first. Registrations wait until we know which are still ours.
    outbox.sources = [() => registrations.drops(), () => this.#limits.writes()];
    this.calls.startOver();
    this.#limits.recountAll(true);
    await outbox.sendOn(session);

    const before = [...this.nodes.keys()];
    const found = new Map<string, string>();
    await session.scan('nodes', (name, json) => found.set(name, json));
    for (const node of before) if (!found.has(node)) this.#take({ kind: 'left', node, key: '', value: '' });
    for (const [node, value] of found) {
      this.#guarded(() => this.#take({ kind: 'node', node, key: '', value }));
      if (node === this.self.name) continue;
      await session.scan(`calls:${node}`, (_, json) => this.#guarded(() => this.calls.takeCall(node, json)));
    }
    await registrations.reconcile(
      (take) => session.scan('registrations', (key, row) => this.#guarded(() => take(key, row))),
      isContinuous,
    );
    const direct = zone.calls.all().filter(({ routed, isMirror }) => !routed && !isMirror);
    const recorded = await Promise.all(
      direct.map((call) => session.exists(`recorded:${zone.calls.sessionIdOf(call)}`)),
    );
    for (const [index, call] of direct.entries()) if (recorded[index]) this.calls.endAsRecorded(call);

    this.#position = session.position;
    outbox.sources.push(
      () => this.calls.writes(),
      () => registrations.puts(),
      () => this.#locks.writes(),
    );
    outbox.session = session;
    this.#limits.recountAll(false);
    void outbox.flush();
  }

  async #beat(session: Session): Promise<never> {
    const { zone, config } = this.context;
    for (let beat = 1; ; beat++) {
      await sleep(HEARTBEAT_MS, undefined, { ref: false });
      const start = performance.now();
      const sequence = await session.run<number>('heartbeat', [this.#members.refresh(), String(this.#timeoutMs)]);
      zone.events.emit('backendRequest', { kind: 'redis', durationMs: performance.now() - start, failure: undefined });
      if (this.#outbox.session === session)
        void Promise.resolve(session.caughtUp(sequence)).then(() => this.#tidy(session, beat));
      // A server that has been replaced may not know it yet. A sentinel that is slow must not delay the next beat.
      if (this.target.master !== undefined && beat % BEATS_TO_ASK_SENTINELS === 0)
        locateServer(this.target, config.get(clusterTls).tls).then(
          ({ host, port }) =>
            (host === session.server.host && port === session.server.port) ||
            session.close('it is no longer the master'),
          () => undefined,
        );
    }
  }

  #tidy(session: Session, beat: number): void {
    if (this.#outbox.session !== session) return;
    if (beat % 2 === 0) this.#registrations.settleConflicts();
    if (beat >= BEATS_TO_REJOIN) this.calls.recordUnheardEndings();
    if (beat % BEATS_TO_CONFIRM !== 0) return;
    this.#registrations.dropUnconfirmed();
    this.calls.forgetOldOrphans();
  }

  #take({ kind, node, key, value }: LogEntry): void {
    const { log } = this.context;
    const { others } = this.#members;
    if (kind === 'drop') this.#registrations.takeDrop(key, value);
    else if (node === this.self.name) return;
    else if (kind === 'put') this.#registrations.takePut(value);
    else if (kind === 'call') this.calls.takeCall(node, value);
    else if (kind === 'ended') this.calls.takeEnded(key, value);
    else if (kind === 'end' || kind === 'recorded') this.calls.takeOrder(key, value, kind === 'recorded');
    else if (kind === 'node') {
      const isNew = !others.has(node);
      this.#members.take(JSON.parse(value));
      if (!isNew) return;
      log.info(`node ${node} is in the cluster`);
      this.#registrations.watchThoseOf(node);
    } else if (kind === 'left' && others.delete(node)) {
      log.warn(`node ${node} has left the cluster`);
      this.#registrations.watchThoseOf(node);
      this.calls.nodeLeft(node);
    }
  }

  /** One row that cannot be read must not keep us out of the cluster. Its text may hold a password. */
  #guarded(take: () => void): void {
    try {
      take();
    } catch (error) {
      this.context.log.error(
        `a row in Redis is passed over: ${error instanceof SyntaxError ? 'it is not JSON' : describeError(error)}`,
      );
    }
  }
}
