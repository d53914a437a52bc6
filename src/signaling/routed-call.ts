import { type Eventually, whenReady } from '../base/eventually.js';
import { RelayError } from '../media/relay/port-pairs.js';
import type { SignalChannel } from '../net/signal-channel.js';
import { fromTransport } from '../protocol/address.js';
import { type CallIdentity, identityOf } from '../protocol/h225.js';
import { removeProofs } from '../protocol/h235/proofs.js';
import { MessageType } from '../protocol/q931.js';
import { Cause } from '../protocol/q931-elements.js';
import { encodeSignal, type ReleaseReason, releaseComplete, type SignalMessage } from '../protocol/signal-message.js';
import { authorize } from '../routing/authorization.js';
import { type Refusal, refusal } from '../routing/refusal.js';
import { discard, type RouteRequest } from '../routing/request.js';
import type { CallerIdRule } from '../routing/rewriting/caller-id-rules.js';
import { type Call, type Ending, Phase, type Side } from '../zone/call.js';
import { releaseCauses } from '../zone/release-causes.js';
import type { Destination, Route } from '../zone/route.js';
import { Bridge } from './bridge.js';
import { CallChecks } from './call-checks.js';
import { connectorFor } from './connectors.js';
import { type SignallingContext, type SignallingSettings, signallingSettings } from './context.js';
import { Leg, type LegEvents } from './leg.js';
import { planMedia } from './media-plan.js';
import { calleeAddress, describeCallee, describeCaller } from './peer.js';
import { commonFields, forwardingTarget, negotiatesMedia, releaseCauseOf, removeHopFields } from './relayed-message.js';
import { rewriteInboundCallerId } from './rewriters/caller-id.js';
import { SETUP_REWRITERS } from './rewriters/index.js';
import { asSetup, callingNumber, destinationOf, rereadSetup, type Setup } from './setup.js';
import { admittedCall, judgeSetup, keepsToAdmission, type NewCall, routeRequestFor } from './setup-admission.js';
import { WorkQueue } from './work-queue.js';

/** A DRQ often overtakes the ReleaseComplete. The connections stay this long, to let that through. */
const RELEASE_GRACE_MS = 500;
const MAX_FORWARDINGS = 5;

const PHASE_AFTER: Partial<Record<number, typeof Phase.alerting | typeof Phase.connected>> = {
  [MessageType.Alerting]: Phase.alerting,
  [MessageType.Connect]: Phase.connected,
};

/** A call whose signalling passes through us, from its Setup until both connections are closed. */
export class RoutedCall {
  readonly #identity: CallIdentity;
  readonly #settings: SignallingSettings;
  readonly #inboundRule: CallerIdRule | undefined;
  /** As it arrived, but for the inbound caller ID rule: each callee gets its own copy of this. */
  readonly #setupBytes: Buffer;
  readonly #work = new WorkQueue((error) => this.#failed(error));
  readonly #caller: Leg;
  readonly #checks: CallChecks;
  #callee: Leg | undefined;
  #call: Call | undefined;
  #bridge: Bridge | undefined;
  /** Set once the callee can no longer be replaced. */
  #committed = false;
  #forwardings = 0;
  #releaseReason: ReleaseReason | undefined;

  readonly #legEvents: LegEvents = {
    message: (leg, message, bytes) => {
      // A caller that hangs up does not wait for a lookup to finish.
      if (!this.#callee && leg === this.#caller && this.#isOurRelease(message)) this.#receive(leg, message, bytes);
      else this.#inTurn(leg, () => this.#receive(leg, message, bytes));
    },
    control: (leg, bytes) =>
      this.#inTurn(leg, () => (leg.isOpen ? this.#bridge?.relayControl(this.#sideOf(leg), bytes) : undefined)),
    controlConnected: (leg) => this.#otherLeg(leg)?.control.establish(),
    controlLost: (leg, why, wasConnected) =>
      this.#inTurn(leg, () => {
        if (!leg.isOpen) return;
        if (wasConnected) this.#otherLeg(leg)?.control.close();
        else this.#refuse(refusal('unreachable', `the ${this.#sideOf(leg)} ${why}`));
      }),
    lost: (leg, why, reached) => {
      if (!this.#callee || !this.#work.add(() => this.#lost(leg, why, reached))) this.#lost(leg, why, reached);
    },
  };

  constructor(
    channel: SignalChannel,
    setup: Setup,
    bytes: Buffer,
    private readonly context: SignallingContext,
  ) {
    this.#identity = identityOf(setup.body, setup.q931.callReference);
    this.#settings = context.config.get(signallingSettings);
    const peer = describeCaller(channel.stream, setup, undefined, context);
    this.#caller = new Leg(
      channel.stream.remote,
      peer,
      { ...this.#identity, fromCallee: true },
      this.#legEvents,
      context,
    );
    this.#caller.attach(channel);
    this.#inboundRule = rewriteInboundCallerId(setup, this.#caller.remote.ip, context.config.current);
    this.#setupBytes = this.#inboundRule ? encodeSignal(setup) : bytes;
    this.#checks = new CallChecks(setup, bytes, peer.localIp, context.auth);
    this.#work.add(() => this.#begin(setup));
  }

  #begin(setup: Setup): Eventually<void> {
    const { context } = this;
    const from = this.#caller.remote;
    const call = admittedCall(this.#identity, from, context);
    if (!call)
      return whenReady(judgeSetup(setup, this.#identity, from, this.#checks.ofSetup('SetupUnreg'), context), (judged) =>
        this.#open(setup, judged),
      );
    this.#adopt(call, setup);
    const { route, caller } = call;
    const asIfByArq = (destination: Destination): RouteRequest => ({
      ...routeRequestFor(setup, this.#identity, from),
      kind: 'ARQ',
      caller: caller.registration,
      destination,
    });
    if (!route || !keepsToAdmission(setup, call)) {
      const request = asIfByArq({ aliases: destinationOf(setup).aliases, address: call.dialled.address });
      return this.#reroute(call, { ...request, ...this.#checks.ofStraySetup(caller.registration?.credentials) });
    }
    const checked = this.#checks.ofSetup('Setup');
    if (!checked.grant) return this.#dial(call, route);
    return whenReady(
      authorize({ ...asIfByArq(call.destination), ...checked }, call.dialled, context.auth),
      (refused) => {
        if (call.phase === Phase.ended) return this.#checks.release();
        if (refused) return this.#refuse(refused, checked.grant?.cause);
        if (checked.grant?.redirections?.length)
          return this.#reroute(call, { ...asIfByArq(call.dialled), grant: checked.grant });
        context.zone.calls.grant(call, checked.grant);
        return this.#dial(call, route);
      },
    );
  }

  /** A refused call gets a record too, so that it is counted and can have a CDR. */
  #open(setup: Setup, { request, verdict, fromParent }: NewCall): Eventually<void> {
    if (!this.#caller.isOpen) {
      this.#checks.release();
      fromParent?.release();
      return discard(verdict);
    }
    const { from, caller, sourceAliases, destination } = request;
    const route = verdict.kind === 'routes' ? verdict.routes[0] : undefined;
    const claimed = fromTransport(setup.body.sourceCallSignalAddress);
    const callerAddress = caller?.signalAddress ?? (claimed?.ip === from.ip ? claimed : from);
    const details = {
      identity: this.#identity,
      routed: true,
      bandwidth: 0,
      dialled: destinationOf(setup),
      callerRegistration: caller,
    };
    const call = this.context.zone.calls.open({
      ...details,
      callerAddress,
      sourceAliases,
      destination,
      route,
      fromParent,
    });
    this.#adopt(call, setup);
    this.context.zone.calls.grant(call, request.grant);
    if (route) return this.#dial(call, route);
    if (verdict.kind === 'refusal') this.#refuse(verdict, request.grant?.cause);
  }

  #adopt(call: Call, setup: Setup): void {
    const { zone } = this.context;
    this.#call = call;
    const { remote, peer } = this.#caller;
    const { registration } = call.caller;
    if (registration)
      this.#caller.peer = describeCaller(
        { remote, local: { ip: peer.localIp, port: 0 } },
        setup,
        registration,
        this.context,
      );
    this.#caller.keepNatOpen();
    call.callingNumber = callingNumber(setup);
    call.onEnd = (ending) => this.#ended(call, ending);
    zone.calls.advance(call, Phase.dialling);
    zone.reportCapacity(call.caller.registration, setup.body.capacity);
  }

  #reroute(call: Call, request: RouteRequest): Eventually<void> {
    const { zone, router } = this.context;
    zone.calls.releaseCallee(call);
    return whenReady(router.route(request), (verdict) => {
      if (call.phase === Phase.ended) {
        this.#checks.release();
        return discard(verdict);
      }
      zone.calls.grant(
        call,
        request.kind === 'Facility' ? { durationLimit: request.grant?.durationLimit } : request.grant,
      );
      if (verdict.kind !== 'routes')
        return this.#refuse(
          verdict.kind === 'refusal' ? verdict : refusal('notFound', 'no route'),
          request.grant?.cause,
        );
      zone.calls.redirect(call, request.destination, verdict.routes[0]);
      return this.#dial(call, verdict.routes[0]);
    });
  }

  /** No call goes out unless its start is on record. */
  #dial(call: Call, route: Route): Eventually<void> {
    return whenReady(this.context.accounting.start(call), (isRecorded) => {
      if (call.phase === Phase.ended) return;
      if (isRecorded) return this.#sendSetup(call, route);
      this.#refuse(refusal('full', 'accounting could not record its start'), Cause.temporaryFailure);
    });
  }

  #sendSetup(call: Call, route: Route): Eventually<void> {
    const { context } = this;
    const setup = rereadSetup(this.#setupBytes);
    // The callee could use a password that was meant for us.
    if (this.#checks.grant?.credentials) removeProofs(setup.body);
    if (setup.body.hopCount === 1) return this.#refuse(refusal('loop', 'the Setup has no hops left'));
    const address = calleeAddress(route, context);
    const localIp = context.host.socketFor(
      address.ip,
      (route.registration?.contact ?? context.neighbors.named(route.neighbor)?.pinhole)?.localIp,
    )?.local.ip;
    if (localIp === undefined) return this.#refuse(refusal('unreachable', `no address of ours reaches ${address.ip}`));
    const peer = describeCallee(route, address.ip, localIp, context);
    const callee = new Leg(address, peer, { ...this.#identity, fromCallee: false }, this.#legEvents, context);
    const legs = { caller: this.#caller, callee };
    const plan = planMedia(call, legs, setup, context, (why) =>
      this.#refuse(refusal('unavailable', `the relay has failed: ${why}`)),
    );
    const attempt = { call, route, callee: peer, callerIp: this.#caller.remote.ip, inboundRule: this.#inboundRule };
    for (const rewrite of SETUP_REWRITERS) rewrite(setup, attempt, context);
    this.#callee = callee;
    this.#bridge = new Bridge(call, legs, plan, context);
    // A call that cannot have its ports disturbs nobody.
    return whenReady(this.#bridge.relay('caller', setup, undefined), () => {
      if (callee.isOpen) callee.connect(connectorFor(route, peer, this.#identity.callId, context));
    });
  }

  #inTurn(leg: Leg, step: () => Eventually<void>): void {
    if (!this.#work.add(step)) this.#lost(leg, 'sent too much at once', true);
  }

  #sideOf(leg: Leg): Side {
    return leg === this.#caller ? 'caller' : 'callee';
  }

  #otherLeg(leg: Leg): Leg | undefined {
    return leg === this.#caller ? this.#callee : this.#caller;
  }

  #isOurRelease({ q931 }: SignalMessage): boolean {
    return q931.type === MessageType.ReleaseComplete && q931.callReference === this.#identity.callReference;
  }

  #receive(leg: Leg, message: SignalMessage, bytes: Buffer): Eventually<void> {
    if (!leg.isOpen) return;
    const { zone, config } = this.context;
    const { type, callReference } = message.q931;
    if (type === MessageType.Setup) return this.#refuseSecondCall(leg, message);
    if (callReference !== this.#identity.callReference) return;
    const call = this.#call;
    if (!call) return this.#close();
    const side = this.#sideOf(leg);
    const fields = commonFields(message);
    const isRelease = type === MessageType.ReleaseComplete;
    zone.reportCapacity(call[side].registration, fields.capacity, isRelease ? call[side] : undefined);
    if (side === 'callee' && call.phase !== Phase.ended) {
      const target = this.#settings.forwardOnFacility && !this.#committed ? forwardingTarget(message) : undefined;
      if (target) return this.#forward(call, leg, target);
      this.#committed ||= type === MessageType.Connect || negotiatesMedia(message);
      const phase = PHASE_AFTER[type];
      if (phase) zone.calls.advance(call, phase);
    }
    const relayed = this.#bridge?.relay(side, message, removeHopFields(fields) ? undefined : bytes);
    if (!isRelease) return relayed;
    return whenReady(relayed, () => {
      this.#close();
      zone.calls.end(call, {
        by: side,
        cause: releaseCauseOf(message, config.current),
        why: `the ${side} released it`,
      });
    });
  }

  #forward(call: Call, forwarder: Leg, target: Destination): Eventually<void> {
    if (++this.#forwardings > MAX_FORWARDINGS)
      return this.#refuse(refusal('loop', `it was forwarded more than ${MAX_FORWARDINGS} times`));
    const cause = this.context.config.get(releaseCauses).of('facilityCallDeflection');
    forwarder.send(releaseComplete({ ...this.#identity, fromCallee: false }, cause, 'facilityCallDeflection'));
    forwarder.close();
    this.#callee = undefined;
    this.#bridge?.close();
    this.#bridge = undefined;
    this.#caller.dropControl();
    const request = routeRequestFor(rereadSetup(this.#setupBytes), this.#identity, forwarder.remote);
    const destination = target.aliases.length > 0 ? target : { ...target, aliases: call.destination.aliases };
    const { registration } = call.callee;
    call.attempts++;
    const checked = registration && this.#checks.ofForwarding(registration.credentials);
    return this.#reroute(call, { ...request, ...checked, kind: 'Facility', caller: registration, destination });
  }

  /** We announce one call for each connection. A repeat of this call's own Setup is dropped. */
  #refuseSecondCall(leg: Leg, message: SignalMessage): void {
    const { callReference } = message.q931;
    if (callReference === this.#identity.callReference) return;
    const setup = asSetup(message);
    const reference = {
      callReference,
      fromCallee: true,
      callId: setup && identityOf(setup.body, callReference).callId,
    };
    leg.send(
      releaseComplete(
        reference,
        this.context.config.get(releaseCauses).of('newConnectionNeeded'),
        'newConnectionNeeded',
      ),
    );
  }

  #lost(leg: Leg, why: string, reached: boolean): void {
    if (!leg.isOpen) return;
    leg.close();
    const side = this.#sideOf(leg);
    if (!reached) this.#refuse(refusal('unreachable', `the callee ${why}`));
    else if (this.#call)
      this.context.zone.calls.end(this.#call, {
        by: side,
        cause: Cause.temporaryFailure,
        why: `the ${side} ${why}`,
        release: true,
      });
    this.#close();
  }

  #refuse({ release, why }: Refusal, cause?: number): void {
    const { zone, config } = this.context;
    this.#releaseReason = release;
    if (this.#call)
      zone.calls.end(this.#call, {
        by: 'gatekeeper',
        cause: cause ?? config.get(releaseCauses).of(release),
        why,
        release: true,
      });
  }

  #failed(error: unknown): void {
    if (error instanceof RelayError) {
      this.context.log.warn(`call ${this.#call?.number} fails: ${error.message}`);
      this.#refuse(refusal('unavailable', error.message));
      return;
    }
    this.context.log.fault(error);
    if (this.#call) this.context.zone.calls.disconnect(this.#call, 'an internal error', Cause.temporaryFailure, true);
    this.#close();
  }

  /** However the call has ended, this tells those who have not heard, and closes the connections. */
  #ended(call: Call, { release, disengage, cause }: Ending): void {
    this.#checks.release();
    this.#bridge?.close();
    for (const [leg, party] of [
      [this.#caller, call.caller],
      [this.#callee, call.callee],
    ] as const) {
      // A DRQ reaches only an endpoint that we have admitted.
      if (!leg?.isOpen || !(release || (disengage && !party.admitted))) continue;
      leg.send(releaseComplete({ ...this.#identity, fromCallee: leg === this.#caller }, cause, this.#releaseReason));
      leg.close();
    }
    if (this.#caller.isOpen || this.#callee?.isOpen) this.context.clock.after(RELEASE_GRACE_MS, () => this.#close());
    else this.#close();
  }

  #close(): void {
    this.#checks.release();
    this.#caller.close();
    this.#callee?.close();
    this.#bridge?.close();
  }
}
