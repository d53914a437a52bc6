import { RAS_TIMEOUT_MS, RAS_TRIES } from '../endpoint/registrar.js';
import type { Alternates } from '../peers/alternates.js';
import type { PeerContext } from '../peers/neighbors.js';
import { type Address, toTransport } from '../protocol/address.js';
import { withoutTerminator } from '../protocol/alias.js';
import type { InfoRequestResponse, UnregistrationRequest } from '../protocol/generated/h225.js';
import { callFields, callIdentifier, callIdOf, NO_GUID, type NumberedRas } from '../protocol/h225.js';
import type { Call, Ending, Party } from '../zone/call.js';
import type { UnregisterReason } from '../zone/events.js';
import type { Registration } from '../zone/registration.js';
import { zoneSettings } from '../zone/settings.js';
import { signerFor } from './signers.js';

/** An endpoint that has said it is full is asked again after this long, in case it never says otherwise. */
const CAPACITY_POLL_MS = 30_000;
const INQUIRY_MS = 3000;

/** The requests that we send to our endpoints: URQ, DRQ and IRQ. */
export class EndpointRequests {
  readonly #inquiries = new Map<string, (irr: InfoRequestResponse) => void>();
  readonly #awaitingCapacityPoll = new Set<Registration>();

  constructor(
    private readonly context: PeerContext,
    private readonly alternates: Alternates,
  ) {
    const { events } = context.zone;
    events.on('unregistered', (registration, reason) => this.#unregistered(registration, reason));
    events.on('callEnded', (call, ending) => this.#callEnded(call, ending));
    events.on('exhausted', (registration) => this.#pollCapacityLater(registration));
  }

  /** Call reference 0 asks about every call. The IRR is handled when it comes, like any other. */
  poll(registration: Registration): void {
    const value = {
      requestSeqNum: this.context.link.freeSequenceNumber(),
      callReferenceValue: 0,
      callIdentifier: callIdentifier(NO_GUID),
      capacityInfoRequested: registration.reportedCapacity && (true as const),
    };
    this.#send(registration, { kind: 'infoRequest', value }, 1);
  }

  /** Asks the parties of a call about it. True if one says plainly that it has no such call; an empty IRR proves nothing. */
  isDenied(call: Call): Promise<boolean> {
    const { link, clock } = this.context;
    const { callId } = call.identity;
    const ask = ({ registration, callReference, admitted }: Party) =>
      new Promise<boolean>((resolve) => {
        if (!registration?.contact || !admitted) return resolve(false);
        const requestSeqNum = link.freeSequenceNumber();
        const key = `${requestSeqNum} ${registration.id}`;
        const finish = (isDenied: boolean) => {
          timer.cancel();
          this.#inquiries.delete(key);
          resolve(isDenied);
        };
        const timer = clock.after(INQUIRY_MS, () => finish(false));
        this.#inquiries.set(key, ({ irrStatus, perCallInfo = [] }) =>
          finish(
            irrStatus?.kind === 'invalidCall' ||
              (irrStatus?.kind === 'complete' && !perCallInfo.some((one) => callIdOf(one) === callId)),
          ),
        );
        const value = { requestSeqNum, callReferenceValue: callReference, callIdentifier: callIdentifier(callId) };
        this.#send(registration, { kind: 'infoRequest', value }, 1);
      });
    return Promise.all([call.caller, call.callee].map(ask)).then((answers) => answers.includes(true));
  }

  /** True if it answers `isDenied`'s question, and the endpoint otherwise speaks to another gatekeeper. */
  takeReport(irr: InfoRequestResponse, from: Address): boolean {
    const id = this.#inquiries.size > 0 ? withoutTerminator(irr.endpointIdentifier) : undefined;
    const registration = id === undefined ? undefined : this.context.zone.registrations.byId(id);
    const take = registration?.isOwnedBy(from) && this.#inquiries.get(`${irr.requestSeqNum} ${id}`);
    if (!take) return false;
    take(irr);
    return registration?.contact?.localIp === undefined;
  }

  #unregistered(registration: Registration, reason: UnregisterReason): void {
    const { contact, signalAddress, id } = registration;
    // An endpoint that we know only from a copy is another gatekeeper's to speak to.
    if (contact?.localIp === undefined) return;
    const value: UnregistrationRequest = {
      requestSeqNum: this.context.link.freeSequenceNumber(),
      callSignalAddress: [toTransport(registration.privateAddress ?? signalAddress)],
      endpointIdentifier: id,
    };
    if (reason !== 'shutdown' && !registration.isReachedAtSource)
      this.alternates.copy({ kind: 'unregistrationRequest', value });
    if (reason === 'requested') return;
    value.gatekeeperIdentifier = this.#name;
    value.reason = { kind: reason === 'expired' ? 'ttlExpired' : 'maintenance' };
    if (reason === 'shutdown' && contact.supportsAlternates)
      value.alternateGatekeeper = this.alternates.listFor(contact.address.ip);
    // A retry could reach the endpoint after it has registered anew, and many do not check the identifier.
    this.#send(registration, { kind: 'unregistrationRequest', value }, 1);
  }

  #callEnded(call: Call, { disengage }: Ending): void {
    if (!disengage) return;
    for (const { registration, admission, side, callReference, knowsCallAs } of [call.caller, call.callee]) {
      const knowsOfCall = admission === 'admitted' || (admission === 'none' && !call.routed);
      if (!registration || !knowsOfCall || (registration.node !== undefined && admission === 'none')) continue;
      const value = {
        ...callFields({ ...(knowsCallAs ?? call.identity), callReference }),
        requestSeqNum: 0,
        endpointIdentifier: registration.id,
        gatekeeperIdentifier: this.#name,
        disengageReason: { kind: 'forcedDrop' as const },
        answeredCall: side === 'callee',
      };
      this.#send(registration, { kind: 'disengageRequest', value }, RAS_TRIES);
    }
  }

  #pollCapacityLater(registration: Registration): void {
    if (this.#awaitingCapacityPoll.has(registration)) return;
    this.#awaitingCapacityPoll.add(registration);
    this.context.clock.after(CAPACITY_POLL_MS, () => {
      this.#awaitingCapacityPoll.delete(registration);
      if (!this.context.zone.registrations.has(registration) || !registration.reportedCapacity?.isExhausted) return;
      // Its answer would take it from the node that it has gone to.
      if (registration.node !== undefined) return;
      this.poll(registration);
      this.#pollCapacityLater(registration);
    });
  }

  get #name(): string {
    return this.context.config.get(zoneSettings).name;
  }

  #send(registration: Registration, message: NumberedRas, tries: number): void {
    const { host, link, zone } = this.context;
    const { contact } = registration;
    const socket = contact && host.socketFor(contact.address.ip, contact.localIp);
    if (!contact || !socket) return;
    const signer = signerFor(registration.credentials, registration, this.context.config);
    if (tries > 1)
      void link.request({ socket, to: contact.address, message, timeoutMs: RAS_TIMEOUT_MS, tries, signer });
    else link.send(socket, contact.address, message, signer);
    zone.events.emit('rasSent', message, contact.address, registration);
  }
}
