import { describeError } from '../base/errors.js';
import { type Eventually, mapInOrder, whenReady } from '../base/eventually.js';
import { RelayError } from '../media/relay/port-pairs.js';
import { fromTransport, toTransport } from '../protocol/address.js';
import { MessageType } from '../protocol/q931.js';
import { bodyOf, type SignalMessage } from '../protocol/signal-message.js';
import { type Call, otherSide, type Side } from '../zone/call.js';
import type { CallerProgress } from './caller-progress.js';
import { type SignallingContext, signallingSettings } from './context.js';
import { HOP_FEATURES } from './hop-features.js';
import { isEmptyFacility } from './keep-alives.js';
import type { Leg } from './leg.js';
import type { Link } from './link.js';
import type { MediaPlan } from './media-plan.js';
import { commonFields, versionOf } from './relayed-message.js';
import { screenDisplay } from './rewriters/screening.js';
import { OpenChannels } from './transfer/open-channels.js';

type Outcome = 'same' | 'changed' | 'consumed';

/** The link of a call between two that believe they speak to each other: what need not change passes as it came. */
export class Bridge implements Link {
  readonly channels = new OpenChannels();
  seesH245 = true;

  constructor(
    private readonly call: Call,
    private readonly legs: Record<Side, Leg>,
    private readonly plan: MediaPlan,
    private readonly progress: CallerProgress,
    private readonly context: SignallingContext,
  ) {}

  /** Notes what a message shows of its sender, and exchanges the H.460 features of each hop. True if that has changed it. */
  learn(sender: Side, message: SignalMessage): boolean {
    const { call, plan } = this;
    const [from, to] = [this.legs[sender], this.legs[otherSide(sender)]];
    const pdu = message.userInfo?.h323_uu_pdu;
    // Once off, tunnelling stays off.
    if (pdu && !pdu.provisionalRespToH245Tunneling && from.tunnels !== false) from.tunnels = pdu.h245Tunneling === true;
    from.version ??= versionOf(message);
    const crossing = {
      message,
      call,
      from: from.peer,
      to: to.peer,
      isProxied: plan.mode === 'Proxy',
      strategy: plan.strategy,
    };
    return HOP_FEATURES.filter((apply) => apply(crossing, this.context)).length > 0;
  }

  relay(sender: Side, message: SignalMessage, bytes: Buffer | undefined): Eventually<void> {
    const [from, to] = [this.legs[sender], this.legs[otherSide(sender)]];
    const changes = [
      this.learn(sender, message),
      screenDisplay(message, sender, this.call, this.context.config.current),
    ];
    if ((from.usesH46018 || !bytes) && isEmptyFacility(message)) return;
    const { fastStart } = commonFields(message);
    if (fastStart && sender === 'callee') this.channels.noteFastStartAnswer(fastStart);
    for (const control of message.userInfo?.h323_uu_pdu.h245Control ?? []) this.channels.note(sender, control);
    return whenReady(this.#rewriteH245(sender, message), (hasNewH245) =>
      whenReady(this.#routeH245(from, to, message), (outcome) => {
        const shown = outcome !== 'consumed' && (sender === 'callee' ? this.progress.towardsCaller(message) : message);
        if (!shown) return;
        if (from.tunnels === false) to.tunnels = false;
        changes.push(hasNewH245, outcome === 'changed', shown !== message, this.#translateFacility(shown, to));
        to.send(shown, changes.includes(true) ? undefined : bytes);
      }),
    );
  }

  relayControl(sender: Side, bytes: Buffer): Eventually<void> {
    this.channels.note(sender, bytes);
    return whenReady(this.plan.rewriter.message(sender, bytes), (rewritten) => {
      if (rewritten) this.legs[otherSide(sender)].control.send(rewritten);
    });
  }

  controlConnected(side: Side): void {
    this.legs[otherSide(side)].control.establish();
  }

  controlClosed(side: Side): void {
    this.legs[otherSide(side)].control.close();
  }

  close(): void {
    this.plan.rewriter.close();
  }

  /** Version 4 brought the reason, and some older endpoints overlook the H.245 in a Facility that has a body. */
  #translateFacility(message: SignalMessage, to: Leg): boolean {
    const [pdu, body] = [message.userInfo?.h323_uu_pdu, bodyOf(message)];
    if (!pdu || body?.kind !== 'facility' || body.value.reason.kind !== 'transportedInformation') return false;
    const isForOlder = (to.version ?? 4) < 4 && this.context.config.get(signallingSettings).translatesFacility;
    if (!isForOlder || body.value.fastStart || body.value.h245Address) return false;
    pdu.h323_message_body = { kind: 'empty' };
    return true;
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
    const staysOpen = from.tunnels === true && to.tunnels !== false && !isRequest;
    const isRemoved = staysTunnelled && !isRequest;
    if (this.plan.mode === 'Routed' && !isRemoved) {
      // One that offers both goes on tunnelling unless the other asks.
      this.seesH245 &&= staysOpen;
      return 'same';
    }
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
