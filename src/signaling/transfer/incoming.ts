import type { Eventually } from '../../base/eventually.js';
import { Cause } from '../../protocol/q931-elements.js';
import { type Refusal, refusal } from '../../routing/refusal.js';
import { type Ending, otherSide, Phase } from '../../zone/call.js';
import type { SignallingContext } from '../context.js';
import type { RoutedCall } from '../routed-call.js';
import { Pause } from './pause.js';
import { Splice } from './splice.js';
import type { Successor, Transfer } from './transfer.js';

/** A call's part in the transfer that brings it its caller. */
export class IncomingTransfer implements Successor {
  #pause: Pause | undefined;

  constructor(
    private readonly transfer: Transfer,
    private readonly routed: RoutedCall,
    private readonly inTurn: (step: () => Eventually<void>) => void,
    private readonly context: SignallingContext,
  ) {
    transfer.successor = this;
  }

  /** After each message. */
  advance(): Eventually<void> {
    const { call, link } = this.routed;
    if (!call || call.phase === Phase.ended) return;
    if (call.phase >= this.transfer.order.completesAt) this.transfer.complete();
    if (call.phase === Phase.connected && this.#pause?.isOver && link instanceof Splice) return link.open();
  }

  takeOver(): void {
    const { keptLeg, keptSide, keptParty, channels } = this.transfer;
    const { routed } = this;
    const { zone, clock } = this.context;
    this.transfer.settle(undefined);
    // The link holds the same record of legs.
    routed.legs.caller?.close();
    routed.legs.caller = keptLeg;
    keptLeg.events = routed.events;
    if (routed.call) zone.calls.inherit(routed.call, keptParty);
    const resume = () => this.inTurn(() => this.advance());
    keptLeg.pause?.cancel();
    this.#pause = new Pause(keptLeg, channels.sentBy(keptSide), channels.sentBy(otherSide(keptSide)), clock, resume);
    keptLeg.pause = this.#pause;
  }

  cancel(why: string): void {
    this.routed.refuse(
      refusal('unreachable', `the call that it was to take over has ended: ${why}`),
      Cause.normalClearing,
    );
  }

  callEnded({ why, cause }: Ending, refused: Refusal | undefined): void {
    if (this.transfer.state !== 'settled')
      this.transfer.settle(refused ?? refusal('unreachable', `${why}, with cause ${cause}`));
  }
}
