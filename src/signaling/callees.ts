import { type Eventually, whenReady } from '../base/eventually.js';
import { releaseComplete, type SignalMessage } from '../protocol/signal-message.js';
import { type Refusal, refusal } from '../routing/refusal.js';
import { type Call, type Ending, Phase } from '../zone/call.js';
import type { Registration } from '../zone/registration.js';
import { releaseCauses } from '../zone/release-causes.js';
import type { Destination, Route } from '../zone/route.js';
import { clearAttempt, type Origin, prepareAttempt } from './attempt.js';
import type { CallChecks } from './call-checks.js';
import type { CallRouting } from './call-routing.js';
import { type SignallingContext, signallingSettings } from './context.js';
import { failOver, mayFailOver } from './failover.js';
import type { Leg } from './leg.js';
import { forwardingTarget, negotiatesMedia } from './relayed-message.js';
import type { RoutedCall } from './routed-call.js';
import type { WorkQueue } from './work-queue.js';

const MAX_FORWARDINGS = 5;

/** Gives a routed call one callee after another: the first, those of a failover, and those that it is forwarded to. */
export class Callees {
  /** The present one has begun to negotiate with the caller. */
  #hasMedia = false;
  #forwardings = 0;
  #forwarder: Registration | undefined;

  constructor(
    private readonly routed: Pick<RoutedCall, 'legs' | 'link' | 'refuse'>,
    private readonly origin: Origin,
    private readonly checks: CallChecks,
    private readonly work: WorkQueue,
    private readonly context: SignallingContext,
  ) {}

  dial(call: Call, route: Route): Eventually<void> {
    return whenReady(clearAttempt(call, route, this.context), (obstacle) => {
      const { caller } = this.routed.legs;
      if (call.phase === Phase.ended || call.route !== route || !caller) return;
      if (obstacle) return obstacle.cause ? this.routed.refuse(obstacle, obstacle.cause) : this.failed(call, obstacle);
      const target = {
        call,
        route,
        caller,
        hasProofs: this.checks.grant?.credentials !== undefined,
        forwarder: this.#forwarder,
      };
      const attempt = prepareAttempt(this.origin, target, this.context);
      if ('kind' in attempt) return this.failed(call, attempt);
      this.routed.legs = attempt.legs;
      this.routed.link = attempt.link;
      return attempt.start();
    });
  }

  /** For each message of the callee's. */
  note(message: SignalMessage): void {
    this.#hasMedia ||= !this.origin.isTransfer && negotiatesMedia(message);
  }

  mayFailOver(call: Call): boolean {
    return mayFailOver(call, this.#hasMedia, this.context);
  }

  /** True if the next route is being tried. */
  failOver(call: Call, failure: Ending): boolean {
    const { caller, callee } = this.routed.legs;
    const route = caller && this.mayFailOver(call) && failOver(call, failure, caller.remote, this.context);
    if (!route) return false;
    if (failure.release && callee?.isOpen) callee.send(releaseComplete(callee.reference, failure.cause));
    this.#drop();
    return this.work.add(() => this.dial(call, route));
  }

  failed(call: Call, refused: Refusal): void {
    const cause = this.context.config.get(releaseCauses).of(refused.release);
    if (!this.failOver(call, { by: 'gatekeeper', cause, why: refused.why })) this.routed.refuse(refused);
  }

  /** Where a message of the callee's forwards the call to, if that is ours to follow. */
  forwardingIn(call: Call, message: SignalMessage): Destination | undefined {
    const { forwardOnFacility } = this.context.config.get(signallingSettings);
    const isOurs = forwardOnFacility && !this.#hasMedia && !call.isMirror && call.phase < Phase.connected;
    return isOurs ? forwardingTarget(message) : undefined;
  }

  forward(call: Call, forwarder: Leg, target: Destination, routing: CallRouting): Eventually<void> {
    if (++this.#forwardings > MAX_FORWARDINGS)
      return this.routed.refuse(refusal('loop', `it was forwarded more than ${MAX_FORWARDINGS} times`));
    const cause = this.context.config.get(releaseCauses).of('facilityCallDeflection');
    forwarder.send(releaseComplete(forwarder.reference, cause, 'facilityCallDeflection'));
    this.#drop();
    this.origin.progress.forgetDigits();
    this.#forwarder = call.callee.registration;
    call.attempts++;
    return routing.forward(call, forwarder.remote, target);
  }

  #drop(): void {
    const { caller, callee } = this.routed.legs;
    callee?.close();
    this.routed.link?.close();
    this.routed.link = undefined;
    this.routed.legs = { caller, callee: undefined };
    this.#hasMedia = false;
    if (!this.origin.isTransfer) caller?.dropControl();
  }
}
