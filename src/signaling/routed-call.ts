import { type Eventually, whenReady } from '../base/eventually.js';
import { RelayError } from '../media/relay/port-pairs.js';
import type { SignalChannel } from '../net/signal-channel.js';
import { type CallIdentity, identityOf } from '../protocol/h225.js';
import { MessageType, Q931Error } from '../protocol/q931.js';
import { Cause, getCause, setCause } from '../protocol/q931-elements.js';
import { encodeSignal, releaseComplete, type SignalMessage } from '../protocol/signal-message.js';
import { type Refusal, refusal } from '../routing/refusal.js';
import { type Call, type Ending, otherSide, Phase, SIDES, type Side } from '../zone/call.js';
import { translateCause } from '../zone/cause-translation.js';
import { releaseCauses } from '../zone/release-causes.js';
import type { Route } from '../zone/route.js';
import { failoverSettings } from '../zone/settings.js';
import type { Origin } from './attempt.js';
import { CallChecks } from './call-checks.js';
import { CallRouting } from './call-routing.js';
import { Callees } from './callees.js';
import { CallerProgress, proceedingSettings } from './caller-progress.js';
import type { SignallingContext } from './context.js';
import { Leg, type LegEvents } from './leg.js';
import type { Link } from './link.js';
import { describeCaller } from './peer.js';
import { commonFields, refuseSecondCall, releaseCauseOf, removeHopFields } from './relayed-message.js';
import { rewriteInboundCallerId } from './rewriters/caller-id.js';
import { translateSorenson } from './rewriters/sorenson.js';
import { callingNumber, rereadSetup, type Setup } from './setup.js';
import { IncomingTransfer } from './transfer/incoming.js';
import { OutgoingTransfers } from './transfer/outgoing.js';
import type { Transfer } from './transfer/transfer.js';
import { hasTicket } from './transit.js';
import { WorkQueue } from './work-queue.js';

/** A DRQ often overtakes the ReleaseComplete. The connections stay this long, to let that through. */
const RELEASE_GRACE_MS = 500;

const PHASE_AFTER: Partial<Record<number, typeof Phase.alerting | typeof Phase.connected>> = {
  [MessageType.Alerting]: Phase.alerting,
  [MessageType.Connect]: Phase.connected,
};

/** A call whose signalling passes through us, from its Setup until both connections are closed. */
export class RoutedCall {
  readonly identity: CallIdentity;
  /** A side is missing before it is dialled, and after a transfer has taken it. */
  legs: Partial<Record<Side, Leg | undefined>>;
  call: Call | undefined;
  link: Link | undefined;
  readonly #origin: Origin;
  readonly #work = new WorkQueue((error) => this.#failed(error));
  readonly #checks: CallChecks;
  readonly #callees: Callees;
  readonly #routing: CallRouting;
  readonly #incoming: IncomingTransfer | undefined;
  #outgoing: OutgoingTransfers | undefined;
  #refusal: Refusal | undefined;

  readonly events: LegEvents = {
    message: (leg, message, bytes) => {
      // A caller that hangs up does not wait for a lookup to finish.
      if (!this.legs.callee && message.q931.type === MessageType.ReleaseComplete) this.#receive(leg, message, bytes);
      else this.#inTurn(leg, () => this.#receive(leg, message, bytes));
    },
    control: (leg, bytes) =>
      this.#inTurn(leg, (side) =>
        this.#outgoing?.hearsGoodbye(side, [bytes]) ? undefined : this.#relayControl(side, bytes),
      ),
    controlConnected: (leg) => this.#inTurn(leg, (side) => this.link?.controlConnected(side)),
    controlLost: (leg, why, wasConnected) =>
      this.#inTurn(leg, (side) => {
        if (!wasConnected) this.refuse(refusal('unreachable', `the ${side} ${why}`));
        else if (!this.#outgoing?.hearsGoodbye(side)) this.link?.controlClosed(side);
      }),
    lost: (leg, why, reached) => {
      if (!this.legs.callee || !this.#work.add(() => this.#lost(leg, why, reached))) this.#lost(leg, why, reached);
    },
  };

  /** For a transfer, `bytes` are a Setup of our own making. */
  constructor(
    source: SignalChannel | Transfer,
    setup: Setup,
    bytes: Buffer,
    private readonly context: SignallingContext,
  ) {
    const config = context.config.current;
    this.identity = identityOf(setup.body, setup.q931.callReference);
    const isTransfer = 'keptLeg' in source;
    const caller = isTransfer
      ? new Leg(source.keptLeg.remote, source.keptLeg.peer, source.keptLeg.reference, this.events, context)
      : new Leg(
          source.stream.remote,
          describeCaller(source.stream, setup, undefined, context),
          { fromCallee: true, ...this.identity },
          this.events,
          context,
        );
    this.legs = { caller, callee: undefined };
    const isFromOutside = !isTransfer && !hasTicket(setup, context);
    const isTranslated = isFromOutside && translateSorenson(setup, config);
    const inboundRule = isFromOutside ? rewriteInboundCallerId(setup, caller.remote.ip, config) : undefined;
    const setupBytes = inboundRule || isTranslated ? encodeSignal(setup) : bytes;
    const relayFailed = (why: string) => this.refuse(refusal('unavailable', `the relay has failed: ${why}`));
    this.#origin = {
      setupBytes,
      inboundRule,
      isTransfer,
      relayFailed,
      progress: new CallerProgress(),
      events: this.events,
    };
    this.#checks = new CallChecks(setup, bytes, caller.peer.localIp, context.auth);
    this.#callees = new Callees(this, this.#origin, this.#checks, this.#work, context);
    const routed = {
      isWanted: () => caller.isOpen,
      adopt: (call: Call) => this.#adopt(call, setup),
      dial: (call: Call, route: Route) => this.#callees.dial(call, route),
      refuse: (refused: Refusal, cause?: number) => this.refuse(refused, cause),
    };
    this.#routing = new CallRouting(this.identity, setupBytes, this.#checks, routed, context);
    context.routedCalls.add(this.identity.callId, this);
    if (isTransfer) {
      this.#incoming = new IncomingTransfer(source, this, (step) => this.#work.add(step), context);
      this.#work.add(() => this.#routing.beginTransfer(setup, source));
      return;
    }
    caller.attach(source);
    if (config.get(proceedingSettings).generates) this.sendProceeding();
    this.#work.add(() => this.#routing.begin(setup, caller.remote));
  }

  get transfers(): OutgoingTransfers {
    const { context } = this;
    this.#outgoing ??= new OutgoingTransfers(this, rereadSetup(this.#origin.setupBytes), context, (transfer) => {
      const bytes = transfer.setupBytes();
      void new RoutedCall(transfer, rereadSetup(bytes), bytes, context);
    });
    return this.#outgoing;
  }

  /** False if the caller has had one, or an answer that goes further. */
  sendProceeding(): boolean {
    const { caller } = this.legs;
    const { isProvisional } = this.context.config.get(proceedingSettings);
    const message =
      caller?.isOpen && !this.#incoming && this.#origin.progress.proceeding(caller.reference, isProvisional);
    if (message) caller.send(message);
    return Boolean(message);
  }

  refuse(refused: Refusal, cause = this.context.config.get(releaseCauses).of(refused.release)): void {
    this.#refusal ??= refused;
    if (this.call) this.context.zone.calls.end(this.call, { by: 'gatekeeper', cause, why: refused.why, release: true });
  }

  #adopt(call: Call, setup: Setup): void {
    const { zone } = this.context;
    const { caller } = this.legs;
    const { registration } = call.caller;
    this.call = call;
    if (caller && !this.#incoming) {
      const ends = { remote: caller.remote, local: { ip: caller.peer.localIp, port: 0 } };
      if (registration) caller.peer = describeCaller(ends, setup, registration, this.context);
      caller.keepNatOpen();
    }
    call.callingNumber = callingNumber(setup);
    call.linkedId ??= setup.userInfo?.h323_uu_pdu.callLinkage?.globalCallId?.toString('hex');
    call.onEnd = (ending) => this.#ended(call, ending);
    call.failover = {
      isPossible: () => this.#callees.mayFailOver(call),
      start: (failure) => this.#callees.failOver(call, failure),
    };
    zone.calls.advance(call, Phase.dialling);
    zone.reportCapacity(registration, setup.body.capacity);
  }

  /** The step is skipped if the leg is no longer this call's by its turn. */
  #inTurn(leg: Leg, step: (side: Side) => Eventually<void>): void {
    const isQueued = this.#work.add(() => {
      const side = this.#sideOf(leg);
      return side && step(side);
    });
    if (!isQueued) this.#lost(leg, 'sent too much at once', true);
  }

  #sideOf(leg: Leg): Side | undefined {
    return leg.isOpen ? SIDES.find((side) => this.legs[side] === leg) : undefined;
  }

  #relayControl(side: Side, bytes: Buffer): Eventually<void> {
    if (this.link) return this.link.relayControl(side, bytes);
    this.legs[side]?.pause?.takes(bytes);
  }

  #receive(leg: Leg, message: SignalMessage, bytes: Buffer): Eventually<void> {
    const { call, context } = this;
    const { type, callReference } = message.q931;
    const side = this.#sideOf(leg);
    if (side && type === MessageType.Setup) return refuseSecondCall(leg, message, context.config.current);
    if (!side || callReference !== leg.reference.callReference) return;
    const isRelease = type === MessageType.ReleaseComplete;
    if (!call) return this.#close();
    context.zone.reportCapacity(
      call[side].registration,
      commonFields(message).capacity,
      isRelease ? call[side] : undefined,
    );
    const isChanged = removeHopFields(message);
    const hasServices = message.userInfo?.h323_uu_pdu.h4501SupplementaryService !== undefined;
    const isIntercepted =
      hasServices && call.phase !== Phase.ended && !call.isMirror && this.transfers.intercept(side, message);
    const unchanged = isChanged || isIntercepted ? undefined : bytes;
    if (isRelease) return this.#released(call, side, message, unchanged);
    if (!leg.isOpen || this.#outgoing?.hearsGoodbye(side, message.userInfo?.h323_uu_pdu.h245Control ?? [])) return;
    if (side === 'caller' && call.phase < Phase.connected && !this.#incoming)
      this.#origin.progress.remember(message, bytes);
    if (side === 'callee' && call.phase !== Phase.ended) {
      const target = this.#callees.forwardingIn(call, message);
      if (target) return this.#callees.forward(call, leg, target, this.#routing);
      this.#callees.note(message);
      const phase = PHASE_AFTER[type];
      if (phase) context.zone.calls.advance(call, phase);
    }
    if (!this.link) for (const control of message.userInfo?.h323_uu_pdu.h245Control ?? []) leg.pause?.takes(control);
    return whenReady(this.link?.relay(side, message, unchanged), () => this.#incoming?.advance());
  }

  #released(call: Call, side: Side, message: SignalMessage, bytes: Buffer | undefined): Eventually<void> {
    const { zone, config } = this.context;
    const cause = releaseCauseOf(message, config.current);
    const translatedCause = translateCause(cause, call[side], call[otherSide(side)], config);
    const ending = { by: side, cause, translatedCause, why: `the ${side} released it` };
    if (side === 'callee' && config.get(failoverSettings).causes.has(cause) && this.#callees.failOver(call, ending))
      return;
    if (translatedCause !== cause || (this.#incoming && getCause(message.q931) === undefined))
      setCause(message.q931, translatedCause);
    const relayed = this.#outgoing?.isLeaving(side)
      ? undefined
      : this.link?.relay(side, message, translatedCause === cause ? bytes : undefined);
    return whenReady(relayed, () => {
      this.legs[side]?.close();
      if (!this.#outgoing?.isLeaving(side)) this.legs[otherSide(side)]?.close();
      zone.calls.end(call, ending);
      this.#close();
    });
  }

  #lost(leg: Leg, why: string, reached: boolean): void {
    const { call } = this;
    const side = this.#sideOf(leg);
    if (!side) return;
    leg.close();
    if (call && !reached) this.#callees.failed(call, refusal('unreachable', `the callee ${why}`));
    else if (call) {
      const ending = { by: side, cause: Cause.temporaryFailure, why: `the ${side} ${why}`, release: true };
      if (side === 'caller' || !this.#callees.failOver(call, ending)) this.context.zone.calls.end(call, ending);
    }
    if (!call || call.phase === Phase.ended) this.#close();
  }

  #failed(error: unknown): void {
    // Only encoding throws a Q931Error here: a peer's message has outgrown its element.
    if (error instanceof RelayError || error instanceof Q931Error) {
      this.context.log.warn(`call ${this.call?.number} fails: ${error.message}`);
      this.refuse(refusal('unavailable', error.message));
      return;
    }
    this.context.log.fault(error);
    if (this.call) this.context.zone.calls.disconnect(this.call, 'an internal error', Cause.temporaryFailure, true);
    this.#close();
  }

  /** However the call has ended, this tells those who have not heard, and closes the connections. */
  #ended(call: Call, ending: Ending): void {
    const { config, clock } = this.context;
    this.#checks.release();
    this.link?.close();
    this.#incoming?.callEnded(ending, this.#refusal);
    const services = this.#outgoing?.callEnded(ending);
    for (const side of SIDES) {
      const leg = this.legs[side];
      // A DRQ reaches only an endpoint that we have admitted.
      const mustBeTold = ending.release || (ending.disengage && !call[side].admitted);
      if (!leg?.isOpen || !mustBeTold) continue;
      const message = releaseComplete(
        leg.reference,
        translateCause(ending.cause, undefined, call[side], config),
        this.#refusal?.release,
      );
      if (message.userInfo) message.userInfo.h323_uu_pdu.h4501SupplementaryService = services?.[side];
      leg.send(message);
      leg.close();
    }
    if (SIDES.some((side) => this.legs[side]?.isOpen)) clock.after(RELEASE_GRACE_MS, () => this.#close());
    else this.#close();
  }

  #close(): void {
    this.#checks.release();
    for (const side of SIDES) this.legs[side]?.close();
    this.link?.close();
    this.context.routedCalls.delete(this.identity.callId, this);
  }
}
