import { randomBytes } from 'node:crypto';
import { type Address, formatAddress, fromTransport, sameAddress } from '../protocol/address.js';
import { type Alias, formatAliases } from '../protocol/alias.js';
import type { LocationRequest } from '../protocol/generated/h225.js';
import { callIdentifier } from '../protocol/h225.js';
import type { PolicyResult } from '../routing/policy.js';
import { type Refusal, refusal } from '../routing/refusal.js';
import { type RouteRequest, routeTo, type Verdict } from '../routing/request.js';
import { rewriteTowards } from '../routing/rewriting/destination.js';
import type { Route } from '../zone/route.js';
import { zoneSettings } from '../zone/settings.js';
import type { FilterMatch } from './destination-filter.js';
import { queryGatekeeper, readLocationReply } from './location-query.js';
import { type LocationFields, type LocationTarget, locationFields } from './location-request.js';
import { LoopGuard } from './loop-guard.js';
import { locationSettings } from './neighbor-config.js';
import type { Neighbor, Neighbors, PeerContext } from './neighbors.js';
import { tlsOffer } from './tls-offer.js';

interface Candidate {
  readonly neighbor: Neighbor;
  readonly match: FilterMatch;
  /** As this neighbor is to be asked. */
  readonly aliases: readonly Alias[];
}

const byRank = ({ match: a }: Candidate, { match: b }: Candidate): number =>
  b.length - a.length || a.priority - b.priority;

/** Resolves to the first route, unless a better candidate has yet to answer; else to the best one's refusal. */
function bestAnswer(
  candidates: readonly Candidate[],
  ask: (candidate: Candidate) => Promise<Route | Refusal>,
): Promise<Route | Refusal> {
  return new Promise((resolve, reject) => {
    const answers = new Map<Candidate, Route | Refusal>();
    const decide = () => {
      const waitingFor = candidates.find((candidate) => !answers.has(candidate));
      const ranked = [...answers].sort(([a], [b]) => byRank(a, b));
      const confirmed = ranked.find(([, answer]) => !('kind' in answer));
      if (confirmed && (!waitingFor || byRank(confirmed[0], waitingFor) <= 0)) resolve(confirmed[1]);
      else if (!waitingFor && ranked[0]) resolve(ranked[0][1]);
    };
    for (const candidate of candidates)
      ask(candidate).then((answer) => answers.set(candidate, answer) && decide(), reject);
  });
}

/** The neighbor policy: finds a destination by LRQ, for our own calls and for other gatekeepers. */
export class NeighborSearch {
  readonly #loops: LoopGuard;

  constructor(
    private readonly context: PeerContext,
    private readonly neighbors: Neighbors,
  ) {
    this.#loops = new LoopGuard(context.clock);
  }

  askNeighbors(request: RouteRequest): PolicyResult {
    const { location, explain } = request;
    const sender = this.neighbors.named(request.neighbor);
    if (location && !this.#mayForward(location, sender, request)) return undefined;
    const candidates = this.#candidates(request, sender);
    if (candidates.length === 0) explain?.('neighbor: there is none to ask');
    if (candidates.length === 0 || request.dryRun) return undefined;
    const hopCount = location?.hopCount === undefined ? undefined : location.hopCount - 1;
    // Across a NAT, nobody else can answer the sender.
    const crossesNat = sender?.role !== undefined || candidates.some(({ neighbor }) => neighbor.role);
    if (location && sender && !sender.config.forwardResponse && !crossesNat)
      return this.#passOn({ ...location, hopCount }, candidates, request);
    return this.#search(candidates, { ...this.#baseFields(request), hopCount }, request);
  }

  askGatekeeper(request: RouteRequest, address: Address, alias: Alias, policy: string): PolicyResult {
    const who = formatAddress(address);
    if (request.dryRun) {
      request.explain?.(`${policy}: would send an LRQ to ${who}. What follows applies if it does not answer`);
      return undefined;
    }
    const target: LocationTarget = {
      name: who,
      type: 'GnuGk',
      signer: undefined,
      hopCount: this.context.config.get(locationSettings).hopCount || undefined,
    };
    const fields = this.#fields({ ...this.#baseFields(request), destinationInfo: [alias] }, target, request, false);
    return queryGatekeeper(address, target, fields, this.context).then((reply) => {
      const answer = reply && readLocationReply(reply, fields, { policy, who }, this.context);
      return answer && ('kind' in answer ? answer : routeTo(answer));
    });
  }

  #mayForward(lrq: LocationRequest, sender: Neighbor | undefined, request: RouteRequest): boolean {
    const shared = this.context.config.get(locationSettings);
    const mode = sender?.config.forwarding ?? (shared.alwaysForward ? 'always' : shared.forwarding);
    if (mode === 'never' || (lrq.hopCount === undefined ? mode !== 'always' : lrq.hopCount <= 1)) {
      request.explain?.(
        `neighbor: the LRQ is not passed on (ForwardLRQ=${mode}, hop count ${lrq.hopCount ?? 'not given'})`,
      );
      return false;
    }
    const replyTo = fromTransport(lrq.replyAddress);
    const isOurs = replyTo && this.context.host.isOwnRas(replyTo);
    if (!isOurs && !this.#loops.isCircling(lrq, request.from)) return true;
    request.fallback ??= refusal('loop', 'the LRQ has been here before');
    return false;
  }

  /** Best first. An LRQ never goes back to where it came from, or started. */
  #candidates(request: RouteRequest, sender: Neighbor | undefined): Candidate[] {
    const { location, explain } = request;
    const start = fromTransport(location?.replyAddress);
    const candidates: Candidate[] = [];
    for (const neighbor of this.neighbors.all) {
      const { name, type, sends, origin } = neighbor.config;
      const isSource = neighbor === sender || (start && neighbor.address && sameAddress(start, neighbor.address));
      // A Glonet gatekeeper needs a call reference, which an LRQ does not have.
      const match =
        location && (isSource || type === 'GlonetGk') ? undefined : sends.match(request.destination.aliases);
      if (!match) continue;
      if (neighbor.down) {
        explain?.(`neighbor: ${name} is left out, as it does not answer pings`, origin);
        request.fallback ??= refusal('notFound', `neighbor ${name} does not answer pings`);
        continue;
      }
      const aliases = rewriteTowards(match.aliases, { neighbor: name }, this.context.config.current, explain);
      const question = `${name} for ${formatAliases(aliases)}, priority ${match.priority}`;
      explain?.(
        request.dryRun
          ? `neighbor: would ask ${question}. What follows applies if no neighbor confirms`
          : `neighbor: asking ${question}`,
        origin,
      );
      if (aliases.length > 0) candidates.push({ neighbor, match, aliases });
    }
    return candidates.sort(byRank);
  }

  /** Our own LRQ always names a call, by which we know it if it comes back. */
  #baseFields({ location, identity, destination, canMapAlias }: RouteRequest): LocationFields {
    return {
      destinationInfo: [...destination.aliases],
      sourceInfo: location?.sourceInfo,
      gatekeeperIdentifier: location?.gatekeeperIdentifier,
      canMapAlias,
      canMapSrcAlias: false,
      callIdentifier: identity
        ? callIdentifier(identity.callId)
        : (location?.callIdentifier ?? { guid: randomBytes(16) }),
    };
  }

  #fields(base: LocationFields, target: LocationTarget, request: RouteRequest, passingOn: boolean): LocationFields {
    return locationFields(base, target, { name: this.context.config.get(zoneSettings).name, request, passingOn });
  }

  #passOn(lrq: LocationRequest, candidates: readonly Candidate[], request: RouteRequest): Verdict | undefined {
    const { config, host, link } = this.context;
    const waitMs = 1000 * config.get(locationSettings).timeout;
    let count = 0;
    for (const { neighbor, aliases } of candidates) {
      const socket = neighbor.address && host.socketFor(neighbor.address.ip);
      if (!socket || !neighbor.address) continue;
      const fields = this.#fields({ ...lrq, destinationInfo: [...aliases] }, neighbor.config, request, true);
      link.send(
        socket,
        neighbor.address,
        { kind: 'locationRequest', value: { ...lrq, ...fields } },
        neighbor.config.signer,
      );
      count++;
    }
    this.#loops.notePassedOn(lrq, request.from, waitMs);
    return count > 0 ? { kind: 'forwarded', count, waitMs } : undefined;
  }

  async #search(
    candidates: readonly Candidate[],
    base: LocationFields,
    request: RouteRequest,
  ): Promise<Verdict | undefined> {
    const ask = async ({ neighbor, aliases }: Candidate): Promise<Route | Refusal> => {
      const { name } = neighbor.config;
      await this.neighbors.refresh(neighbor);
      const { host } = this.context;
      const secureIp = neighbor.config.useTls ? neighbor.address?.ip : undefined;
      const featureSet = secureIp ? tlsOffer(host.socketFor(secureIp)?.local.ip, secureIp, host) : undefined;
      const fields = this.#fields(
        { ...base, featureSet, destinationInfo: [...aliases] },
        neighbor.config,
        request,
        false,
      );
      const reply =
        neighbor.address &&
        (await queryGatekeeper(neighbor.address, neighbor.config, fields, this.context, neighbor.pinhole?.localIp));
      if (!reply) {
        this.neighbors.ping(neighbor).catch((error) => this.context.log.fault(error));
        return refusal('notFound', `neighbor ${name} ${neighbor.address ? 'did not answer' : 'has no address'}`);
      }
      const answer = readLocationReply(reply, fields, { policy: 'neighbor', who: `neighbor ${name}` }, this.context);
      return 'kind' in answer ? answer : { ...answer, neighbor: name };
    };
    const answer = await this.#loops.during([base, request.location ?? base], () => bestAnswer(candidates, ask));
    if (!('kind' in answer)) return routeTo(answer);
    request.explain?.(`neighbor: ${answer.why}`);
    request.fallback ??= answer;
    return undefined;
  }
}
