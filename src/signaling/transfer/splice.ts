import { type Eventually, mapInOrder, whenReady } from '../../base/eventually.js';
import { fromTransport } from '../../protocol/address.js';
import { callIdentifier } from '../../protocol/h225.js';
import { ElementCode, MessageType } from '../../protocol/q931.js';
import { Cause, getCause } from '../../protocol/q931-elements.js';
import { bodyOf, releaseComplete, type SignalMessage, tunnelled } from '../../protocol/signal-message.js';
import { otherSide, type Side } from '../../zone/call.js';
import type { Bridge } from '../bridge.js';
import type { Leg } from '../leg.js';
import type { Link } from '../link.js';
import type { MediaPlan } from '../media-plan.js';
import { commonFields } from '../relayed-message.js';
import type { OpenChannels } from './open-channels.js';

/** The H.245 that one side may send before the other is ready for it. */
const MAX_HELD = 64;

/**
 * The link of a transferred call. Its caller is in the middle of another call's signalling, so each leg's Q.931 ends
 * with us, and H.245 crosses by whichever way each leg has.
 */
export class Splice implements Link {
  readonly seesH245 = true;
  #isOpen = false;
  readonly #held: [Side, Buffer][] = [];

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
    const { callee } = this.legs;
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
    // What comes with an answer to the Setup is for the one who sent that: us.
    if (this.#isOpen && type === MessageType.Facility && pdu?.h4501SupplementaryService)
      to.sendOwn(tunnelled(to.reference, { h4501SupplementaryService: pdu.h4501SupplementaryService }));
    if (this.#isOpen && pdu && body?.kind === 'information') {
      const value = {
        protocolIdentifier: body.value.protocolIdentifier,
        callIdentifier: callIdentifier(to.reference.callId),
      };
      const { callReference, fromCallee } = to.reference;
      const elements = message.q931.elements.filter(({ code }) => code !== ElementCode.userUser);
      to.sendOwn({
        q931: { type, callReference, fromCallee, elements },
        userInfo: { h323_uu_pdu: { h323_message_body: { kind: 'information', value } } },
      });
    }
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
