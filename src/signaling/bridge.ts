import { describeError } from '../base/errors.js';
import { type Eventually, mapInOrder, whenReady } from '../base/eventually.js';
import { RelayError } from '../media/relay/port-pairs.js';
import { fromTransport, toTransport } from '../protocol/address.js';
import { MessageType } from '../protocol/q931.js';
import { bodyOf, type SignalMessage } from '../protocol/signal-message.js';
import { type Call, otherSide, type Side } from '../zone/call.js';
import { type SignallingContext, signallingSettings } from './context.js';
import { HOP_FEATURES } from './hop-features.js';
import { isEmptyFacility } from './keep-alives.js';
import type { Leg } from './leg.js';
import type { MediaPlan } from './media-plan.js';
import { commonFields } from './relayed-message.js';

type Outcome = 'same' | 'changed' | 'consumed';

/** Carries signalling and H.245 between the caller and one callee. Its user must wait for one result before the next. */
export class Bridge {
  constructor(
    private readonly call: Call,
    private readonly legs: Record<Side, Leg>,
    private readonly plan: MediaPlan,
    private readonly context: SignallingContext,
  ) {}

  /** `bytes` are sent as they are, unless something has to change. Throws a RelayError. */
  relay(sender: Side, message: SignalMessage, bytes: Buffer | undefined): Eventually<void> {
    const { call, plan, context } = this;
    const [from, to] = [this.legs[sender], this.legs[otherSide(sender)]];
    const pdu = message.userInfo?.h323_uu_pdu;
    if (pdu && !pdu.provisionalRespToH245Tunneling) from.tunnels = pdu.h245Tunneling === true;
    if (from.usesH46018 && isEmptyFacility(message)) return;
    const crossing = {
      message,
      call,
      from: from.peer,
      to: to.peer,
      isProxied: plan.mode === 'Proxy',
      strategy: plan.strategy,
    };
    const hasNewFeatures = HOP_FEATURES.filter((apply) => apply(crossing, context)).length > 0;
    return whenReady(this.#rewriteH245(sender, message), (hasNewH245) =>
      whenReady(this.#routeH245(from, to, message), (outcome) => {
        if (outcome !== 'consumed')
          to.send(message, hasNewFeatures || hasNewH245 || outcome === 'changed' ? undefined : bytes);
      }),
    );
  }

  /** For a message on the separate H.245 connection. Throws a RelayError. */
  relayControl(sender: Side, bytes: Buffer): Eventually<void> {
    return whenReady(this.plan.rewriter.message(sender, bytes), (rewritten) => {
      if (rewritten) this.legs[otherSide(sender)].control.send(rewritten);
    });
  }

  close(): void {
    this.plan.rewriter.close();
  }

  /** True if any has changed. */
  #rewriteH245(sender: Side, message: SignalMessage): Eventually<boolean> {
    const { rewriter } = this.plan;
    const fields = commonFields(message);
    const pdu = message.userInfo?.h323_uu_pdu ?? { h245Control: undefined };
    const places: [
      list: Buffer[] | undefined,
      how: 'fastStart' | 'messages',
      put: (list: Buffer[] | undefined) => object,
    ][] = [
      [fields.fastStart, 'fastStart', (fastStart) => Object.assign(fields, { fastStart })],
      [fields.parallelH245Control, 'messages', (parallelH245Control) => Object.assign(fields, { parallelH245Control })],
      [pdu.h245Control, 'messages', (h245Control) => Object.assign(pdu, { h245Control })],
    ];
    const changes = mapInOrder(places, ([list, how, put]) => {
      if (!list) return false;
      return whenReady(
        rewriter[how](sender, list),
        (result) => result !== list && Boolean(put(result.length > 0 ? result : undefined)),
      );
    });
    return whenReady(changes, (changed) => {
      if (message.q931.type === MessageType.Connect) rewriter.fastStartEnded();
      return changed.includes(true);
    });
  }

  /** Puts an address of ours in place of an H.245 address. One that we will not relay is taken out. */
  #routeH245(from: Leg, to: Leg, message: SignalMessage): Eventually<Outcome> {
    const fields = commonFields(message);
    const body = bodyOf(message);
    const isRequest = body?.kind === 'facility' && body.value.reason.kind === 'startH245';
    const isClient = from.peer.way === 'client';
    // A client's address is of no use, so some leave it out even of the Connect.
    const isImplied = isClient && (isRequest || (body?.kind === 'connect' && !from.tunnels && !from.hasControl));
    if (!fields.h245Address && !isImplied) return 'same';
    const staysTunnelled =
      from.tunnels &&
      to.tunnels !== false &&
      (to.peer.way === 'client' || this.context.config.get(signallingSettings).tunnelOnly);
    const isRemoved = staysTunnelled && !isRequest;
    if (this.plan.mode === 'Routed' && !isRemoved) return 'same';
    const target = fromTransport(fields.h245Address);
    fields.h245Address = undefined;
    if (isRemoved || (!target && !from.peer.behindNat && !isClient) || !from.control.takeOffer(target))
      return 'changed';
    if (isRequest && (to.control.hasOffered || to.control.isUnderWay)) {
      // Each end is waiting for the other to connect.
      from.control.establish();
      to.control.establish();
      return 'consumed';
    }
    return to.control.listen().then(
      (ours) => {
        fields.h245Address = toTransport(ours);
        return 'changed';
      },
      (error) => {
        throw new RelayError(`cannot listen for H.245 on ${to.peer.localIp} (H245PortRange): ${describeError(error)}`);
      },
    );
  }
}
