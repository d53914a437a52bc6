import { describeOperation, type ServiceError } from '../../protocol/h450.js';
import { Cause } from '../../protocol/q931-elements.js';
import type { SignalMessage } from '../../protocol/signal-message.js';
import { type Refusal, refusal } from '../../routing/refusal.js';
import { type Ending, otherSide, Phase, type Side } from '../../zone/call.js';
import { formatDestination } from '../../zone/route.js';
import type { SignallingContext } from '../context.js';
import type { RoutedCall } from '../routed-call.js';
import type { Setup } from '../setup.js';
import { interceptTransfers, takeOwnAnswers, transferSettings } from './h450-transfer.js';
import { isEndSession } from './open-channels.js';
import { Transfer, type TransferOrder } from './transfer.js';

export interface Obstacle {
  readonly error: ServiceError;
  readonly why: string;
}

/** A call's part in the transfers that take one of its legs away. */
export class OutgoingTransfers {
  #current: Transfer | undefined;
  /** H.450 APDUs for each side's ReleaseComplete. */
  readonly #farewells: Partial<Record<Side, Buffer[] | undefined>> = {};

  constructor(
    private readonly routed: RoutedCall,
    private readonly setup: Setup,
    private readonly context: SignallingContext,
    private readonly place: (transfer: Transfer) => void,
  ) {}

  get obstacle(): Obstacle | undefined {
    const { call, link } = this.routed;
    if (call?.phase !== Phase.connected || !link) return { error: 'invalidCallState', why: 'it is not connected' };
    const isResuming = this.routed.legs.caller?.pause?.isOver === false;
    if (this.#pending || isResuming)
      return { error: 'supplementaryServiceInteractionNotAllowed', why: 'it is being transferred already' };
    return link.seesH245
      ? undefined
      : { error: 'notAvailable', why: 'its H.245 does not pass through us: that needs tunnelling, or H245Routed=1' };
  }

  /** `kept` stays, and its peer is replaced. Resolves to why that has failed, if it has. */
  start(kept: Side, order: TransferOrder): Promise<Refusal | undefined> {
    const { call, link, legs } = this.routed;
    const leg = legs[kept];
    const { obstacle } = this;
    if (obstacle || !call || !link || !leg)
      return Promise.resolve(refusal('unavailable', obstacle?.why ?? 'it has ended'));
    const why = `its ${kept} was transferred to ${formatDestination(order.destination)}`;
    const end = () =>
      this.context.zone.calls.end(call, { by: 'gatekeeper', cause: Cause.normalClearing, why, release: true });
    const transfer = new Transfer(order, call, kept, leg, link.channels, this.setup, end);
    this.#current = transfer;
    this.place(transfer);
    return transfer.outcome;
  }

  /** Acts on the H.450 operations that are for us, and takes them out. True if there were any. */
  intercept(sender: Side, message: SignalMessage): boolean {
    const { config, log, zone } = this.context;
    const { call, legs } = this.routed;
    const answers = legs[sender]?.isAskedToTransfer ? takeOwnAnswers(message) : [];
    for (const answer of answers)
      log.trace(
        answer.kind === 'returnResult' ? 2 : 1,
        `call ${call?.number}: the ${sender} answers our transfer with ${describeOperation(answer)}`,
      );
    const [leg, registration] = [legs[sender], call?.[sender].registration];
    // A stranger's request goes to the other side, whose own call is then admitted or not.
    if (!call || !leg || !registration || !config.get(transferSettings).enabled) return answers.length > 0;
    const isTaken = interceptTransfers(message, leg, registration, {
      obstacle: () => this.obstacle?.error,
      transfer: (order) => this.start(otherSide(sender), order),
      clear: (rejections) => {
        this.#farewells[sender] = rejections;
        const why = `the ${sender} needs an H.450 operation that we do not know`;
        zone.calls.end(call, { by: 'gatekeeper', cause: Cause.facilityNotImplemented, why, release: true });
      },
    });
    return isTaken || answers.length > 0;
  }

  /** True for the side that is being replaced. It may hang up early, and the other must not hear of that. */
  isLeaving(side: Side): boolean {
    return this.#pending?.keptSide === otherSide(side);
  }

  /** True if the leaving side ends its H.245, by one of `messages` or, without them, by closing the connection. That ends the call. */
  hearsGoodbye(side: Side, messages?: readonly Buffer[]): boolean {
    const isGoodbye = this.isLeaving(side) && (messages?.some(isEndSession) ?? true);
    if (isGoodbye) this.#pending?.complete();
    return isGoodbye;
  }

  /** Hands the kept leg over, or calls the transfer off. Returns what each side's ReleaseComplete is to carry. */
  callEnded({ by, why }: Ending): Partial<Record<Side, Buffer[] | undefined>> {
    const transfer = this.#pending;
    if (!transfer) return this.#farewells;
    const leaving = otherSide(transfer.keptSide);
    if (transfer.state === 'due' || by === leaving) {
      this.routed.legs = { ...this.routed.legs, [transfer.keptSide]: undefined };
      this.routed.link = undefined;
      this.#farewells[leaving] = transfer.order.forRelease;
      transfer.successor?.takeOver();
    } else transfer.successor?.cancel(why);
    return this.#farewells;
  }

  get #pending(): Transfer | undefined {
    return this.#current?.state === 'settled' ? undefined : this.#current;
  }
}
