import { isDeepStrictEqual } from 'node:util';
import { MultiMap } from '../base/multi-map.js';
import { type Admission, type AdmissionFields, RasClient } from '../endpoint/ras-client.js';
import type { ClientTransport, Session } from '../endpoint/registrar.js';
import { hostSettings } from '../net/host.js';
import { type Address, fromTransport, toTransport } from '../protocol/address.js';
import type { Alias } from '../protocol/alias.js';
import type { LocationRequest, RegistrationRequest } from '../protocol/generated/h225.js';
import { type CallIdentity, type NumberedRas, rejectReasonOf } from '../protocol/h225.js';
import type { Signer } from '../protocol/h235/signing.js';
import { Feature, feature, featureIn, preferringTls, tlsFeature } from '../protocol/h460.js';
import type { PolicyResult } from '../routing/policy.js';
import { type Refusal, refusal } from '../routing/refusal.js';
import { type RouteRequest, routeTo, type Verdict } from '../routing/request.js';
import { rewriteSourceForParent } from '../routing/rewriting/destination.js';
import type { Route } from '../zone/route.js';
import { readLocationReply, refusalBy } from './location-query.js';
import { searchKey } from './loop-guard.js';
import type { PeerContext } from './neighbors.js';
import { parentProfile, parentSettings } from './parent-config.js';
import { tlsOffer } from './tls-offer.js';
import { ciscoAdmissionData, dataOf, NAT_TRAVERSAL, vendorData } from './vendor-data.js';

/** What to ask for when a call has no ARQ of its own: 64 kbit/s each way. */
const DEFAULT_BANDWIDTH = 1280;
const WHO = 'the parent';
/** Open requests for one call, or for one destination where they name no call. */
const MAX_ALIKE = 16;

/** Our registration with a parent gatekeeper, and the calls that pass between its zone and ours. */
export class Parent {
  /** Hears of each new registration with the parent, and of its end. */
  onSession: ((session: Session | undefined) => void) | undefined;
  #client: RasClient | undefined;
  /** What our RRQ says of the way to us. */
  #offer: string | undefined;
  /** The requests that await the parent's answer, by call ID or else by destination. */
  readonly #asking = new MultiMap<string, RouteRequest>();

  constructor(private readonly context: PeerContext) {}

  get session(): Session | undefined {
    return this.#client?.registrar.session;
  }

  get signer(): Signer | undefined {
    return this.session?.signer;
  }

  /** True if `ip` is that of our parent, and that is our H.460.18 traversal server. */
  isTraversalServer(ip: string): boolean {
    const { session } = this;
    const isOffered = session?.gatekeeper.ip === ip && this.context.config.get(parentSettings).usesH46018;
    return isOffered && featureIn(session.confirm, Feature.signallingTraversal) !== undefined;
  }

  /** Where the parent wants GnuGk's keep-alive connection, if it does. */
  get natSocketAddress(): Address | undefined {
    const { session } = this;
    const verdict = dataOf(session?.confirm.nonStandardData, NAT_TRAVERSAL)?.toString('latin1');
    const named = fromTransport(session?.confirm.callSignalAddress[0]);
    return verdict?.startsWith('NAT=') && this.context.config.get(parentSettings).usesNatSocket ? named : undefined;
  }

  /** Why there is no session. */
  get failure(): string {
    return this.#client?.registrar.failure ?? 'no parent is configured';
  }

  /** Takes in the current config, and registers anew if that or our own addresses have changed. */
  async load(): Promise<void> {
    const { config, clock, log, link, host, dns } = this.context;
    const { profile } = config.get(parentProfile);
    const socket = this.session?.socket;
    const { usesH46018, usesNatSocket, useTls } = config.get(parentSettings);
    const offer = [usesH46018, usesNatSocket, useTls, host.externalIp].join();
    const isCurrent =
      offer === this.#offer &&
      isDeepStrictEqual(profile, this.#client?.registrar.profile) &&
      (!socket || host.ras.on(socket.local.ip) === socket);
    if (isCurrent && !config.get(parentSettings).unregisterOnReload) return;
    await this.stop();
    const transport: ClientTransport = {
      ...{ link, clock, log },
      resolve: dns.addressOf.bind(dns),
      socketFor: (ip: string) => host.socketFor(ip),
      addresses: ({ local }, { ip }) => ({
        ras: host.advertise(local, ip),
        signal:
          host.signalAddressFor(local.ip, ip) ??
          host.advertise({ ip: local.ip, port: config.get(hostSettings).endpointPort }, ip),
      }),
      extensions: (own, { local }) => this.#extensions(own.signal, local.ip),
      sessionChanged: (session) => this.onSession?.(session),
    };
    this.#offer = offer;
    this.#client = profile && new RasClient(profile, transport, (admission) => this.#dropped(admission));
  }

  async stop(): Promise<void> {
    await this.#client?.registrar.stop();
    this.#client = undefined;
  }

  /** The reply, if the message is a request from the parent. */
  answer(message: NumberedRas, from: Address): NumberedRas | undefined {
    return this.#client?.answer(message, from);
  }

  /** The parent policy. */
  ask(request: RouteRequest): PolicyResult {
    const { explain, identity, location } = request;
    const { ini } = this.context.config.current;
    const client = this.#client;
    if (request.fromParent) explain?.('parent: the call came from there');
    else if (request.dryRun && (client ? this.session : this.context.config.get(parentProfile).profile)) {
      rewriteSourceForParent(request.sourceAliases, this.context.config.current, explain);
      explain?.(
        'parent: would send it an ARQ. What follows applies if it rejects',
        ini.origin('Endpoint', 'Gatekeeper'),
      );
    } else if (!client || !this.session) explain?.(`parent: not registered (${this.failure})`);
    else if (identity)
      return this.#unlessCircling(identity.callId, request, () => this.#admit(client, identity, request));
    else if (location) {
      const key = location.hopCount === undefined ? searchKey(location) : undefined;
      return this.#unlessCircling(key, request, () => this.#locate(client, location, request));
    }
    return undefined;
  }

  /** Asks whether we may answer a call that the parent has sent us. */
  async admitIncoming(
    identity: CallIdentity,
    source: readonly Alias[],
    destination: readonly Alias[],
  ): Promise<Admission | Refusal> {
    const fields = {
      destinationInfo: [...destination],
      srcInfo: [...source],
      bandWidth: DEFAULT_BANDWIDTH,
      answerCall: true,
      canMapAlias: false,
    };
    return this.#client
      ? this.#request(this.#client, identity, fields, undefined)
      : refusal('notFound', 'we have no parent');
  }

  #extensions(signal: Address, localIp: string): Pick<RegistrationRequest, 'featureSet' | 'nonStandardData'> {
    const { config, host } = this.context;
    const { vendor, usesNatSocket, usesH46018, useTls } = config.get(parentSettings);
    const secure = useTls ? host.secureSignalling.on(localIp) : undefined;
    const supportedFeatures = [
      ...(usesH46018 ? [feature(Feature.signallingTraversal)] : []),
      ...(secure ? [tlsFeature({ ip: signal.ip, port: secure.local.port })] : []),
    ];
    return {
      featureSet: supportedFeatures.length > 0 ? { replacementFeatureSet: false, supportedFeatures } : undefined,
      nonStandardData:
        vendor === 'GnuGk' && usesNatSocket ? vendorData(NAT_TRAVERSAL, Buffer.from(`IP=${signal.ip}`)) : undefined,
    };
  }

  get #timeoutMs(): number {
    return 1000 * this.context.config.get(parentSettings).admissionTimeout;
  }

  async #request(
    client: RasClient,
    identity: CallIdentity,
    fields: AdmissionFields,
    indicators: number | undefined,
  ): Promise<Admission | Refusal> {
    const isCisco = this.context.config.get(parentSettings).vendor === 'Cisco';
    const answer = await client.admit(
      identity,
      { ...fields, nonStandardData: isCisco ? ciscoAdmissionData(indicators) : undefined },
      this.#timeoutMs,
    );
    if (!answer) return refusal('notFound', `${WHO} did not answer`);
    return 'kind' in answer ? refusalBy(WHO, rejectReasonOf(answer) ?? 'XRS') : answer;
  }

  /** An ARQ has no hop count, and an LRQ need not have one: a ring of parents would pass either round for ever. */
  async #unlessCircling(
    key: string | undefined,
    request: RouteRequest,
    ask: () => Promise<Route | Refusal>,
  ): Promise<Verdict | undefined> {
    if (key === undefined) return this.#verdict(await ask(), request);
    if (this.#asking.count(key) >= MAX_ALIKE)
      return this.#verdict(refusal('notFound', `it keeps coming back from ${WHO}`), request);
    this.#asking.add(key, request);
    try {
      return this.#verdict(await ask(), request);
    } finally {
      this.#asking.delete(key, request);
    }
  }

  async #admit(client: RasClient, identity: CallIdentity, request: RouteRequest): Promise<Route | Refusal> {
    const { config } = this.context;
    const { session } = client.registrar;
    const { aliases, address } = request.destination;
    const source = rewriteSourceForParent(request.sourceAliases, config.current, request.explain);
    const fields = {
      destinationInfo: aliases.length > 0 ? [...aliases] : undefined,
      destCallSignalAddress: address && config.get(parentSettings).forwardAddress ? toTransport(address) : undefined,
      srcInfo: [...(source.length > 0 ? source : client.registrar.profile.aliases)],
      bandWidth: request.bandwidth || DEFAULT_BANDWIDTH,
      answerCall: false,
      canMapAlias: request.canMapAlias,
      featureSet:
        config.get(parentSettings).useTls && session
          ? tlsOffer(session.socket.local.ip, session.gatekeeper.ip, this.context.host)
          : undefined,
    };
    if (!fields.destinationInfo && !fields.destCallSignalAddress)
      return refusal('notFound', `there is nothing to ask ${WHO} for`);
    const admission = await this.#request(client, identity, fields, request.callingIndicators);
    if ('kind' in admission) return admission;
    const { destCallSignalAddress, destinationInfo, tokens, cryptoTokens } = admission.confirm;
    const target = preferringTls(fromTransport(destCallSignalAddress), fields, admission.confirm);
    if (!target) void admission.release();
    if (!target) return refusal('notFound', `${WHO} gave no IP address`);
    const access = tokens || cryptoTokens ? { tokens, cryptoTokens } : undefined;
    return {
      policy: 'parent',
      address: target,
      aliases: destinationInfo?.length ? destinationInfo : aliases,
      viaParent: admission,
      access,
    };
  }

  async #locate(client: RasClient, lrq: LocationRequest, request: RouteRequest): Promise<Route | Refusal> {
    if (lrq.hopCount === 1) return refusal('notFound', 'the LRQ has no hops left');
    const fields = {
      destinationInfo: [...request.destination.aliases],
      sourceInfo: [...rewriteSourceForParent(request.sourceAliases, this.context.config.current)],
      canMapAlias: request.canMapAlias,
      callIdentifier: lrq.callIdentifier,
      hopCount: lrq.hopCount && lrq.hopCount - 1,
    };
    const reply = await client.locate(fields, this.#timeoutMs);
    return reply
      ? readLocationReply(reply, fields, { policy: 'parent', who: WHO }, this.context)
      : refusal('notFound', `${WHO} did not answer`);
  }

  #verdict(answer: Route | Refusal, request: RouteRequest): Verdict | undefined {
    if (!('kind' in answer)) return routeTo(answer);
    request.explain?.(`parent: ${answer.why}`);
    request.fallback ??= answer;
    return undefined;
  }

  #dropped(admission: Admission): void {
    const { calls } = this.context.zone;
    for (const call of [...calls.withId(admission.identity.callId)]) {
      if (call.fromParent === admission || call.route?.viaParent === admission)
        calls.disconnect(call, `${WHO} ended it`, undefined, true);
    }
  }
}
