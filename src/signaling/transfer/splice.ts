import { type Eventually, mapInOrder, whenReady } from '../../base/eventually.js';
import { fromTransport } from '../../protocol/address.js';
import { callIdentifier, guidBytes, PROTOCOL_IDENTIFIER } from '../../protocol/h225.js';
import { ElementCode, MessageType } from '../../protocol/q931.js';
import { Cause, getCause } from '../../protocol/q931-elements.js';
import {
  bodyOf,
  facility,
  releaseComplete,
  type SignalMessage,
  signalMessage,
  tunnelled,
} from '../../protocol/signal-message.js';
import { otherSide, type Side } from '../../zone/call.js';
import type { Bridge } from '../bridge.js';
import { CallState, statusMessage } from '../call-state.js';
import type { Leg } from '../leg.js';
import type { Link } from '../link.js';
import type { MediaPlan } from '../media-plan.js';
import { commonFields, forwardingTarget } from '../relayed-message.js';
import type { OpenChannels } from './open-channels.js';

/** The H.245 that one side may send before the other is ready for it. */
const MAX_HELD = 64;
/** Q.850: "response to STATUS ENQUIRY". */
const ENQUIRY_CAUSE = 30;

const STATE_AFTER: Partial<Record<number, number>> = {
  [MessageType.SetupAcknowledge]: CallState.overlapSending,
  [MessageType.CallProceeding]: CallState.outgoingCallProceeding,
  [MessageType.Alerting]: CallState.callDelivered,
  [MessageType.Connect]: CallState.active,
};

/** What the other side must hear of a message in mid-call, in messages that name the call as `to` knows it. */
function passOn(message: SignalMessage, to: Leg): void {
  const { reference } = to;
  const { type, elements } = message.q931;
  const body = bodyOf(message);
  // What comes with an answer to the Setup is for the one who sent that: us.
  const services = type === MessageType.Facility && message.userInfo?.h323_uu_pdu.h4501SupplementaryService;
  if (services) to.sendOwn(tunnelled(reference, { h4501SupplementaryService: services }));
  if (body?.kind === 'facility' && body.value.reason.kind !== '$unknown' && forwardingTarget(message)) {
    const { alternativeAddress, alternativeAliasAddress } = body.value;
    const conferenceID = guidBytes(reference.conferenceId);
    to.sendOwn(
      facility(reference, body.value.reason.kind, { conferenceID, alternativeAddress, alternativeAliasAddress }),
    );
  }
  if (type === MessageType.Information) {
    const value = { protocolIdentifier: PROTOCOL_IDENTIFIER, callIdentifier: callIdentifier(reference.callId) };
    const information = signalMessage(type, reference, { kind: 'information', value });
    information.q931.elements = elements.filter(({ code }) => code !== ElementCode.userUser);
    to.sendOwn(information);
  }
}

/**
 * The link of a transferred call. Its caller is in the middle of another call's signalling, so each leg's Q.931 ends
 * with us, and H.245 crosses by whichever way each leg has.
 */
export class Splice implements Link {
  readonly seesH245 = true;
  #isOpen = false;
  readonly #held: [Side, Buffer][] = [];
  /** Ours, on each leg. */
  readonly #states: Record<Side, number> = { caller: CallState.active, callee: CallState.callInitiated };

  /** `legs.caller` is a stand-in until the handover. */
  constructor(
    private readonly bridge: Bridge,
    private readonly legs: Record<Side, Leg>,
    private readonly plan: MediaPlan,
  ) {}

  get channels(): OpenChannels {
    return this.bridge.channels;
  }

  /** The caller is paused, and the callee has answered. */
  open(): Eventually<void> {
    if (this.#isOpen) return;
    this.#isOpen = true;
    const { caller, callee } = this.legs;
    if (caller.pause) caller.pause.hasNewPeer = true;
    if (callee.tunnels === false) callee.control.establish();
    // The caller takes nothing else before the new capabilities, which the callee sends first.
    const held = this.#held.splice(0).sort(([a], [b]) => Number(a === 'caller') - Number(b === 'caller'));
    return whenReady(
      mapInOrder(held, ([sender, bytes]) => this.relayControl(sender, bytes)),
      () => undefined,
    );
  }

  relay(sender: Side, message: SignalMessage): Eventually<void> {
    const { type } = message.q931;
    if (type === MessageType.Setup) return this.bridge.relay(sender, message, undefined);
    const [from, to] = [this.legs[sender], this.legs[otherSide(sender)]];
    const pdu = message.userInfo?.h323_uu_pdu;
    const fields = commonFields(message);
    const body = bodyOf(message);
    this.bridge.learn(sender, message);
    if (type === MessageType.ReleaseComplete) {
      const reason =
        body?.kind === 'releaseComplete' && body.value.reason && !('value' in body.value.reason)
          ? body.value.reason.kind
          : undefined;
      to.send(releaseComplete(to.reference, getCause(message.q931) ?? Cause.normalClearing, reason));
      return;
    }
    const isRequest = body?.kind === 'facility' && body.value.reason.kind === 'startH245';
    if ((fields.h245Address && !from.tunnels) || isRequest) {
      const isTaken = from.control.takeOffer(fromTransport(fields.h245Address));
      if (isTaken && (this.#isOpen || sender === 'caller')) from.control.establish();
    }
    if (sender === 'callee') this.#states.callee = Math.max(this.#states.callee, STATE_AFTER[type] ?? 0);
    // Q.931, 5.8.10: a peer that gets no answer may clear the call.
    if (type === MessageType.StatusEnquiry)
      from.sendOwn(statusMessage(from.reference, ENQUIRY_CAUSE, this.#states[sender]));
    if (this.#isOpen) passOn(message, to);
    return whenReady(
      mapInOrder(pdu?.h245Control ?? [], (bytes) => this.relayControl(sender, bytes)),
      () => undefined,
    );
  }

  relayControl(sender: Side, bytes: Buffer): Eventually<void> {
    if (sender === 'caller' && this.legs.caller.pause?.takes(bytes)) return;
    if (!this.#isOpen) {
      if (this.#held.length < MAX_HELD) this.#held.push([sender, bytes]);
      return;
    }
    this.channels.note(sender, bytes);
    return whenReady(this.plan.rewriter.message(sender, bytes), (rewritten) => {
      if (rewritten) this.legs[otherSide(sender)].sendH245(rewritten);
    });
  }

  controlConnected(side: Side): void {
    if (side === 'callee' && this.#isOpen) this.legs.callee.tunnels = false;
  }

  controlClosed(side: Side): void {
    if (this.#isOpen) this.legs[otherSide(side)].dropControl();
  }

  close(): void {
    this.bridge.close();
  }
}
