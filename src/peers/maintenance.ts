import { forEachInSlices } from '../base/eventually.js';
import { type Address, toTransport } from '../protocol/address.js';
import type { AlternateGK } from '../protocol/generated/h225.js';
import type { Registration } from '../zone/registration.js';
import type { Zone } from '../zone/zone.js';
import type { PeerContext } from './neighbors.js';

/** Lets an endpoint's DRQ be confirmed before its URQ goes out. */
const AFTER_CALL_MS = 1000;

/** Empties the gatekeeper without ending a call: nothing new is accepted, and each endpoint is sent away once it is idle. */
export class Maintenance {
  /** Undefined in normal service. */
  state: { readonly alternates: AlternateGK[] | undefined } | undefined;

  constructor(private readonly context: PeerContext) {
    const { zone, clock } = context;
    zone.events.on('callEnded', ({ caller, callee }) => {
      if (this.state)
        clock.after(AFTER_CALL_MS, () =>
          [caller, callee].map(({ registration }) => this.#sendAway(registration, zone)),
        );
    });
  }

  /** `alternate` takes the place of AlternateGKs meanwhile. */
  async begin(alternate: Address | undefined): Promise<void> {
    const { zone } = this.context;
    this.state = {
      alternates: alternate && [{ rasAddress: toTransport(alternate), needToRegister: true, priority: 0 }],
    };
    await forEachInSlices(zone.registrations.all(), (registration) => this.#sendAway(registration, zone));
  }

  end(): void {
    this.state = undefined;
  }

  #sendAway(registration: Registration | undefined, { registrations }: Zone): void {
    if (this.state && registration?.activeCalls === 0 && !registration.permanent && registration.node === undefined)
      registrations.remove(registration, 'shutdown');
  }
}
