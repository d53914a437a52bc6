import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { RasLink } from '../net/ras-link.js';
import type { DatagramSocket } from '../net/sockets.js';
import { type Address, formatAddress, fromTransport, type HostAndPort, toTransport } from '../protocol/address.js';
import type { Alias } from '../protocol/alias.js';
import type {
  AlternateGK,
  AltGKInfo,
  EndpointType,
  RegistrationConfirm,
  RegistrationRequest,
} from '../protocol/generated/h225.js';
import { type NumberedRas, OUR_VENDOR, PROTOCOL_IDENTIFIER, summarizeRas } from '../protocol/h225.js';
import type { Signer } from '../protocol/h235/signing.js';
import { type Login, narrowedBy, offerOf, repliesFrom } from './login.js';

/** Who we are to a gatekeeper, and how we look for it. */
export interface ClientProfile {
  readonly gatekeeper: HostAndPort;
  readonly discover: boolean;
  /** Accept only the gatekeeper of this name. */
  readonly gatekeeperId?: string | undefined;
  readonly endpointId?: string | undefined;
  readonly type: EndpointType;
  readonly aliases: readonly Alias[];
  /** Seconds, as is the next. */
  readonly timeToLive: number | undefined;
  readonly retryInterval: number;
  readonly useAlternates: boolean;
  readonly login?: Login | undefined;
}

export interface OwnAddresses {
  readonly ras: Address;
  readonly signal: Address;
}

export interface ClientTransport {
  readonly link: RasLink;
  readonly clock: Clock;
  readonly log: Log;
  resolve(target: HostAndPort): Promise<Address | undefined>;
  socketFor(ip: string): DatagramSocket | undefined;
  /** Ours, as that gatekeeper must name them. */
  addresses(socket: DatagramSocket, gatekeeper: Address): OwnAddresses;
  /** What else our GRQs and RRQs say. */
  extensions?(own: OwnAddresses, socket: DatagramSocket): Pick<RegistrationRequest, 'featureSet' | 'nonStandardData'>;
  sessionChanged?(session: Session | undefined): void;
}

/** A registration that a gatekeeper has confirmed. */
export interface Session {
  readonly gatekeeper: Address;
  readonly gatekeeperId: string | undefined;
  readonly endpointId: string;
  readonly socket: DatagramSocket;
  timeToLive: number | undefined;
  readonly signer: Signer | undefined;
  readonly accepts: ReturnType<typeof repliesFrom>;
  readonly confirm: RegistrationConfirm;
}

/** H.225.0 7.19 recommends these for most requests. */
export const RAS_TIMEOUT_MS = 3000;
export const RAS_TRIES = 3;
const MAX_BACKOFF = 128;
/** Gatekeepers tried in one round: they could otherwise redirect us for ever. */
const MAX_CANDIDATES = 16;
/** Without a time to live, keep-alives still show us when the gatekeeper has restarted. */
const DEFAULT_KEEP_ALIVE_SECONDS = 90;
/** Keeps a gatekeeper that drops us at once from causing a storm of RRQs. */
const MIN_ROUND_MS = 500;

const keyOf = ({ host, port }: HostAndPort): string => `${host} ${port}`;

/** Gets a registration and keeps it: discovery, back-off, keep-alives, and the gatekeeper's alternates. */
export class Registrar {
  session: Session | undefined;
  /** Why there is no session. */
  failure = 'no reply yet';
  #home: HostAndPort;
  #alternates: HostAndPort[] = [];
  /** Where to go before `#home` in the next round. */
  #preferred: HostAndPort[] = [];
  #leavingForGood = false;
  #stopped = false;
  #wake: (() => void) | undefined;
  #waiting: (() => void)[] = [];

  constructor(
    readonly profile: ClientProfile,
    private readonly transport: ClientTransport,
  ) {
    this.#home = profile.gatekeeper;
    this.#run().catch((error) => transport.log.fault(error));
  }

  /** Resolves when the current or the next round of attempts is over. */
  afterAttempt(): Promise<void> {
    return this.session || this.#stopped ? Promise.resolve() : new Promise((resolve) => this.#waiting.push(resolve));
  }

  /** The session is gone; a new one is sought at once. */
  lose(why: string, redirection?: AltGKInfo): void {
    if (!this.session) return;
    this.transport.log.warn(`no longer registered with ${formatAddress(this.session.gatekeeper)}: ${why}`);
    this.#setSession(undefined);
    this.failure = why;
    this.#redirect(redirection);
    this.#wake?.();
  }

  /** Sends the URQ at once, and resolves when it is answered or has timed out. */
  async stop(): Promise<void> {
    const { session } = this;
    this.#stopped = true;
    this.#setSession(undefined);
    this.#wake?.();
    if (session) await this.#unregister(session);
  }

  #setSession(session: Session | undefined): void {
    this.session = session;
    this.transport.sessionChanged?.(session);
  }

  async #unregister({ socket, gatekeeper, endpointId, gatekeeperId, signer }: Session): Promise<void> {
    const callSignalAddress = [toTransport(this.transport.addresses(socket, gatekeeper).signal)];
    const value = {
      requestSeqNum: 0,
      callSignalAddress,
      endpointIdentifier: endpointId,
      gatekeeperIdentifier: gatekeeperId,
    };
    await this.transport.link.request({
      socket,
      to: gatekeeper,
      message: { kind: 'unregistrationRequest', value },
      signer,
      timeoutMs: 500,
      tries: 2,
    });
  }

  async #run(): Promise<void> {
    const { clock } = this.transport;
    for (let backoff = 1; !this.#stopped; ) {
      const start = clock.now();
      const registered = await this.#tryEach();
      for (const resolve of this.#waiting.splice(0)) resolve();
      if (registered) await this.#keepAlive();
      await this.#pause(
        start + (registered ? MIN_ROUND_MS : 1000 * this.profile.retryInterval * backoff) - clock.now(),
      );
      backoff = registered ? 1 : Math.min(2 * backoff, MAX_BACKOFF);
    }
    for (const resolve of this.#waiting.splice(0)) resolve();
  }

  async #tryEach(): Promise<boolean> {
    const tried = new Set<string>();
    const earlierFailure = this.failure;
    while (tried.size < MAX_CANDIDATES && !this.#stopped) {
      const next = [...this.#preferred, this.#home, ...this.#alternates].find((one) => !tried.has(keyOf(one)));
      if (!next) break;
      tried.add(keyOf(next));
      const outcome = await this.#register(next);
      if (typeof outcome === 'string') {
        this.failure = outcome;
        continue;
      }
      if (this.#stopped) await this.#unregister(outcome);
      else this.#adopt(outcome, next);
      return true;
    }
    this.#preferred = [];
    if (this.failure !== earlierFailure && !this.#stopped) {
      this.transport.log.warn(`cannot register with ${this.#home.host}: ${this.failure}`);
    }
    return false;
  }

  #adopt(session: Session, target: HostAndPort): void {
    this.#setSession(session);
    if (this.#leavingForGood) this.#home = target;
    this.#leavingForGood = false;
    this.#preferred = [];
    this.transport.log.info(`registered with ${formatAddress(session.gatekeeper)} as ${session.endpointId}`);
  }

  /** Returns the session, or why there is none. */
  async #register(target: HostAndPort): Promise<Session | string> {
    const { profile, transport } = this;
    let gatekeeper = await transport.resolve(target);
    const socket = gatekeeper && transport.socketFor(gatekeeper.ip);
    if (!gatekeeper || !socket) return gatekeeper ? 'no local address reaches it' : 'its name does not resolve';
    const timeoutMs = Math.min(1000 * profile.retryInterval, RAS_TIMEOUT_MS);
    let gatekeeperId = profile.gatekeeperId;
    let login = profile.login;
    if (profile.discover) {
      const reply = await transport.link.request({
        socket,
        to: gatekeeper,
        message: this.#discovery(socket, gatekeeper),
        timeoutMs,
        tries: 1,
      });
      if (reply?.kind !== 'gatekeeperConfirm') return this.#rejection(reply);
      if (gatekeeperId !== undefined && reply.value.gatekeeperIdentifier !== gatekeeperId)
        return 'it has another identifier';
      gatekeeperId = reply.value.gatekeeperIdentifier;
      gatekeeper = fromTransport(reply.value.rasAddress) ?? gatekeeper;
      login &&= narrowedBy(reply.value, login);
      this.#learn(reply.value.alternateGatekeeper);
    }
    const accepts = repliesFrom(gatekeeper, login);
    const value = {
      ...this.#registration(socket, gatekeeper, gatekeeperId, profile.endpointId),
      terminalAlias: [...profile.aliases],
    };
    const reply = await transport.link.request({
      socket,
      to: gatekeeper,
      message: { kind: 'registrationRequest', value },
      signer: login && { ...login, receiver: gatekeeperId },
      accepts,
      timeoutMs,
      tries: 1,
    });
    if (reply?.kind !== 'registrationConfirm') return this.#rejection(reply);
    const { endpointIdentifier, timeToLive, alternateGatekeeper, gatekeeperIdentifier = gatekeeperId } = reply.value;
    const session = {
      gatekeeper,
      socket,
      timeToLive,
      accepts,
      confirm: reply.value,
      gatekeeperId: gatekeeperIdentifier,
      endpointId: endpointIdentifier,
      signer: login && { ...login, sender: endpointIdentifier, receiver: gatekeeperIdentifier },
    };
    if (profile.gatekeeperId !== undefined && gatekeeperIdentifier !== profile.gatekeeperId) {
      await this.#unregister(session);
      return 'it has another identifier';
    }
    this.#learn(alternateGatekeeper);
    return session;
  }

  async #keepAlive(): Promise<void> {
    for (let session = this.session; session; session = this.session) {
      // The last third of the time to live is for retries.
      await this.#pause((2000 / 3) * (session.timeToLive ?? DEFAULT_KEEP_ALIVE_SECONDS));
      if (this.session !== session) return;
      const { socket, gatekeeper, gatekeeperId, endpointId, signer, accepts } = session;
      const value = { ...this.#registration(socket, gatekeeper, gatekeeperId, endpointId), keepAlive: true };
      const message: NumberedRas = { kind: 'registrationRequest', value };
      const reply = await this.transport.link.request({
        socket,
        to: gatekeeper,
        message,
        signer,
        accepts,
        timeoutMs: RAS_TIMEOUT_MS,
        tries: RAS_TRIES,
      });
      if (reply?.kind === 'registrationConfirm') {
        session.timeToLive = reply.value.timeToLive ?? session.timeToLive;
        this.#learn(reply.value.alternateGatekeeper);
      } else {
        if (!reply) this.#preferred = this.#alternates;
        this.lose(this.#rejection(reply));
      }
    }
  }

  #discovery(socket: DatagramSocket, gatekeeper: Address): NumberedRas {
    const own = this.transport.addresses(socket, gatekeeper);
    const { type, aliases, gatekeeperId, useAlternates, login } = this.profile;
    return {
      kind: 'gatekeeperRequest',
      value: {
        requestSeqNum: 0,
        protocolIdentifier: PROTOCOL_IDENTIFIER,
        rasAddress: toTransport(own.ras),
        featureSet: this.transport.extensions?.(own, socket).featureSet,
        endpointType: type,
        gatekeeperIdentifier: gatekeeperId,
        endpointAlias: [...aliases],
        ...(login && offerOf(login)),
        supportsAltGK: useAlternates || undefined,
        supportsAssignedGK: false,
      },
    };
  }

  #registration(
    socket: DatagramSocket,
    gatekeeper: Address,
    gatekeeperId: string | undefined,
    endpointId: string | undefined,
  ): RegistrationRequest {
    const { type, discover, timeToLive, useAlternates } = this.profile;
    const own = this.transport.addresses(socket, gatekeeper);
    return {
      ...this.transport.extensions?.(own, socket),
      requestSeqNum: 0,
      protocolIdentifier: PROTOCOL_IDENTIFIER,
      discoveryComplete: discover,
      callSignalAddress: [toTransport(own.signal)],
      rasAddress: [toTransport(own.ras)],
      terminalType: type,
      gatekeeperIdentifier: gatekeeperId,
      endpointVendor: OUR_VENDOR,
      timeToLive,
      keepAlive: false,
      endpointIdentifier: endpointId,
      willSupplyUUIEs: false,
      maintainConnection: false,
      supportsAltGK: useAlternates || undefined,
      supportsAssignedGK: false,
    };
  }

  /** Takes note of the alternates in a rejection, and describes it. */
  #rejection(reply: NumberedRas | undefined): string {
    if (reply && 'altGKInfo' in reply.value) this.#redirect(reply.value.altGKInfo);
    if (reply) return summarizeRas(reply);
    return this.profile.login?.needsSignature ? 'no reply, or none that is signed' : 'no reply';
  }

  #redirect(redirection: AltGKInfo | undefined): void {
    if (!redirection || !this.profile.useAlternates) return;
    this.#learn(redirection.alternateGatekeeper);
    this.#preferred = this.#alternates;
    this.#leavingForGood = redirection.altGKisPermanent;
  }

  #learn(alternates: readonly AlternateGK[] | undefined): void {
    if (!alternates || !this.profile.useAlternates) return;
    this.#alternates = alternates
      .toSorted((a, b) => a.priority - b.priority)
      .flatMap(({ rasAddress }) => fromTransport(rasAddress) ?? [])
      .map(({ ip, port }) => ({ host: ip, port }));
  }

  #pause(delayMs: number): Promise<void> {
    if (this.#stopped || delayMs <= 0) return Promise.resolve();
    return new Promise((resolve) => {
      const timer = this.transport.clock.after(delayMs, resolve);
      this.#wake = () => {
        timer.cancel();
        resolve();
      };
    });
  }
}
