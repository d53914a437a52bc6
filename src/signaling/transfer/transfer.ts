import { randomBytes } from 'node:crypto';
import { toTransport } from '../../protocol/address.js';
import { type Alias, firstNumber } from '../../protocol/alias.js';
import { callIdentifier, guidBytes, OUR_VENDOR, PROTOCOL_IDENTIFIER } from '../../protocol/h225.js';
import { Feature, feature, parameter } from '../../protocol/h460.js';
import { ElementCode, getElement, MessageType, setElement } from '../../protocol/q931.js';
import { getNumber, setNumber } from '../../protocol/q931-elements.js';
import { encodeSignal, signalMessage } from '../../protocol/signal-message.js';
import type { Refusal } from '../../routing/refusal.js';
import type { Call, Party, Phase, Side } from '../../zone/call.js';
import type { Registration } from '../../zone/registration.js';
import type { Destination } from '../../zone/route.js';
import { SENDS_MULTIPLEXED } from '../hop-features.js';
import type { Leg } from '../leg.js';
import type { Setup } from '../setup.js';
import type { OpenChannels } from './open-channels.js';

/** A gateway may have thousands. */
const MAX_ALIASES_SHOWN = 8;

/** Asks that one side of a connected call get another peer, without knowing of it. */
export interface TransferOrder {
  readonly destination: Destination;
  /** The endpoint that asks, which must be allowed to make that call itself. Undefined for an operator. */
  readonly orderedBy: Registration | undefined;
  /** The old peer is let go when the new one has come this far. */
  readonly completesAt: typeof Phase.alerting | typeof Phase.connected;
  /** H.450 APDUs for the new peer's Setup, and for the old one's ReleaseComplete. */
  readonly forSetup?: Buffer[];
  readonly forRelease?: Buffer[];
}

/** The new call, as the old one needs it. */
export interface Successor {
  takeOver(): void;
  cancel(why: string): void;
}

/** Joins the call that loses a leg to the one that gains it. Until the handover, a failure leaves the old call as it was. */
export class Transfer {
  /** Undefined once the leg has been handed over; otherwise why it has not. */
  readonly outcome: Promise<Refusal | undefined>;
  successor: Successor | undefined;
  state: 'trying' | 'due' | 'settled' = 'trying';
  #settle: (refused: Refusal | undefined) => void = () => undefined;

  constructor(
    readonly order: TransferOrder,
    readonly oldCall: Call,
    readonly keptSide: Side,
    readonly keptLeg: Leg,
    readonly channels: OpenChannels,
    /** The old call's Setup. */
    private readonly original: Setup,
    private readonly endOldCall: () => void,
  ) {
    this.outcome = new Promise((resolve) => {
      this.#settle = resolve;
    });
  }

  get keptParty(): Party {
    return this.oldCall[this.keptSide];
  }

  /** The new peer has come far enough. Ending the old call hands the leg over. */
  complete(): void {
    if (this.state !== 'trying') return;
    this.state = 'due';
    this.endOldCall();
  }

  settle(refused: Refusal | undefined): void {
    this.state = 'settled';
    this.#settle(refused);
  }

  /** The Setup that the kept side would have sent. It offers no media: that side negotiates anew by H.245. */
  setupBytes(): Buffer {
    const { original, oldCall, order, keptLeg } = this;
    const isCaller = this.keptSide === 'caller';
    // A gateway speaks for the number that was dialled through it.
    const callee = oldCall.callee.registration;
    const source: readonly Alias[] = isCaller
      ? (original.body.sourceAddress ?? [])
      : ((callee?.isGateway ? undefined : callee?.aliases) ?? oldCall.destination.aliases);
    const { aliases, address } = order.destination;
    const multiplexing = keptLeg.peer.canMultiplex ? [parameter(SENDS_MULTIPLEXED)] : [];
    const guid = () => randomBytes(16);
    const reference = { callReference: oldCall.identity.callReference, fromCallee: false, callId: undefined };
    const message = signalMessage(MessageType.Setup, reference, {
      kind: 'setup',
      value: {
        protocolIdentifier: PROTOCOL_IDENTIFIER,
        sourceInfo: isCaller
          ? original.body.sourceInfo
          : { vendor: OUR_VENDOR, terminal: {}, mc: false, undefinedNode: false },
        sourceAddress: source.length > 0 ? source.slice(0, MAX_ALIASES_SHOWN) : undefined,
        presentationIndicator: isCaller ? original.body.presentationIndicator : undefined,
        destinationAddress: aliases.length > 0 ? [...aliases] : undefined,
        destCallSignalAddress: address && toTransport(address),
        ...{ conferenceID: guid(), callIdentifier: callIdentifier(guid().toString('hex')) },
        ...{ activeMC: false, conferenceGoal: { kind: 'create' }, callType: { kind: 'pointToPoint' } },
        ...{ mediaWaitForConnect: false, canOverlapSend: false, multipleCalls: false, maintainConnection: false },
        supportedFeatures: keptLeg.peer.mediaRole && [feature(Feature.mediaTraversal, ...multiplexing)],
      },
    });
    const globalCallId = guidBytes(oldCall.linkedId ?? oldCall.identity.conferenceId);
    Object.assign(message.userInfo?.h323_uu_pdu ?? {}, {
      h4501SupplementaryService: order.forSetup,
      callLinkage: { globalCallId },
    });
    for (const code of [ElementCode.bearerCapability, ...(isCaller ? [ElementCode.display] : [])]) {
      const data = getElement(original.q931, code);
      if (data) setElement(message.q931, code, data);
    }
    const own = firstNumber(source);
    const calling = isCaller
      ? getNumber(original.q931, ElementCode.callingPartyNumber)
      : own !== undefined && { digits: own };
    if (calling) setNumber(message.q931, ElementCode.callingPartyNumber, calling);
    const digits = firstNumber(aliases);
    if (digits !== undefined) setNumber(message.q931, ElementCode.calledPartyNumber, { digits });
    return encodeSignal(message);
  }
}
