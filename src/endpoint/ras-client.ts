import type { Timer } from '../base/clock.js';
import { MultiMap } from '../base/multi-map.js';
import { type Address, toTransport } from '../protocol/address.js';
import type { AdmissionConfirm, AdmissionRequest, InfoRequest, LocationRequest } from '../protocol/generated/h225.js';
import { type CallIdentity, callFields, callIdOf, type NumberedRas } from '../protocol/h225.js';
import {
  type ClientProfile,
  type ClientTransport,
  type OwnAddresses,
  RAS_TIMEOUT_MS,
  RAS_TRIES,
  Registrar,
  type Session,
} from './registrar.js';

export type AdmissionFields = Pick<
  AdmissionRequest,
  | 'destinationInfo'
  | 'destCallSignalAddress'
  | 'srcInfo'
  | 'bandWidth'
  | 'answerCall'
  | 'canMapAlias'
  | 'nonStandardData'
  | 'featureSet'
>;

/** A call that the gatekeeper has admitted. */
export interface Admission {
  readonly identity: CallIdentity;
  readonly answered: boolean;
  readonly confirm: AdmissionConfirm;
  /** Sends the DRQ, the first time. Resolves once that is answered or has timed out. */
  release(): Promise<void>;
}

/** An IRR that lists more would no longer fit a datagram. */
const MAX_CALLS_REPORTED = 500;

/** The endpoint's side of RAS. */
export class RasClient {
  readonly registrar: Registrar;
  readonly #admissions = new Map<Admission, Timer | undefined>();
  readonly #byCallId = new MultiMap<string, Admission>();

  /** Starts to register. `onDropped` hears of each call that the gatekeeper ends with a DRQ. */
  constructor(
    profile: ClientProfile,
    private readonly transport: ClientTransport,
    private readonly onDropped: (admission: Admission) => void,
  ) {
    this.registrar = new Registrar(profile, transport);
  }

  /** Resolves to the admission, the rejection, or undefined if there was no answer. */
  async admit(
    identity: CallIdentity,
    fields: AdmissionFields,
    timeoutMs: number,
  ): Promise<Admission | NumberedRas | undefined> {
    const ask = () =>
      this.#request(timeoutMs / 2, 2, (session) => ({
        kind: 'admissionRequest',
        value: {
          ...fields,
          ...callFields(identity),
          ...sessionFields(session),
          callType: { kind: 'pointToPoint' },
          srcCallSignalAddress: fields.answerCall ? undefined : toTransport(this.#addresses(session).signal),
          activeMC: false,
          willSupplyUUIEs: false,
          canMapSrcAlias: false,
        },
      }));
    let reply = await ask();
    if (reply?.kind === 'admissionReject') {
      const { rejectReason, altGKInfo } = reply.value;
      const isForgotten =
        rejectReason.kind === 'callerNotRegistered' || rejectReason.kind === 'invalidEndpointIdentifier';
      // The call need not fail because the gatekeeper has restarted, or sends us to another.
      if (isForgotten || (altGKInfo && this.registrar.profile.useAlternates)) {
        this.registrar.lose(`ARJ ${rejectReason.kind}`, altGKInfo);
        await this.registrar.afterAttempt();
        reply = (await ask()) ?? reply;
      }
    }
    return reply?.kind === 'admissionConfirm' ? this.#admitted(identity, fields.answerCall, reply.value) : reply;
  }

  locate(
    fields: Omit<LocationRequest, 'requestSeqNum' | 'replyAddress'>,
    timeoutMs: number,
  ): Promise<NumberedRas | undefined> {
    return this.#request(timeoutMs / 2, 2, (session) => ({
      kind: 'locationRequest',
      value: { ...fields, ...sessionFields(session), replyAddress: toTransport(this.#addresses(session).ras) },
    }));
  }

  /** The reply to a request from our gatekeeper; undefined if the message is not one. */
  answer(message: NumberedRas, from: Address): NumberedRas | undefined {
    const { session } = this.registrar;
    if (session?.gatekeeper.ip !== from.ip) return undefined;
    const { requestSeqNum } = message.value;
    const named = 'endpointIdentifier' in message.value ? message.value.endpointIdentifier : undefined;
    // An endpoint of our own zone may share the gatekeeper's host.
    if (named === undefined ? from.port !== session.gatekeeper.port : named !== session.endpointId) return undefined;
    switch (message.kind) {
      case 'unregistrationRequest': {
        const { reason, alternateGatekeeper } = message.value;
        this.registrar.lose(
          `URQ ${reason?.kind ?? ''}`.trim(),
          alternateGatekeeper && { alternateGatekeeper, altGKisPermanent: false },
        );
        return { kind: 'unregistrationConfirm', value: { requestSeqNum } };
      }
      case 'disengageRequest':
        for (const admission of [...this.#byCallId.all(callIdOf(message.value))]) {
          if (this.#forget(admission)) this.onDropped(admission);
        }
        return { kind: 'disengageConfirm', value: { requestSeqNum } };
      case 'bandwidthRequest':
        return { kind: 'bandwidthConfirm', value: { requestSeqNum, bandWidth: message.value.bandWidth } };
      case 'infoRequest':
        return this.#report(session, this.#askedAbout(message.value), requestSeqNum);
      default:
        return undefined;
    }
  }

  #addresses({ socket, gatekeeper }: Session): OwnAddresses {
    return this.transport.addresses(socket, gatekeeper);
  }

  #askedAbout({ callReferenceValue }: InfoRequest): Admission[] {
    const isMeant = ({ identity }: Admission) =>
      callReferenceValue === 0 || identity.callReference === (callReferenceValue & 0x7fff);
    return [...this.#admissions.keys()].filter(isMeant).slice(0, MAX_CALLS_REPORTED);
  }

  #admitted(identity: CallIdentity, answered: boolean, confirm: AdmissionConfirm): Admission {
    const release = async () => {
      if (!this.#forget(admission)) return;
      await this.#request(RAS_TIMEOUT_MS, RAS_TRIES, (session) => ({
        kind: 'disengageRequest',
        value: {
          ...callFields(identity),
          ...sessionFields(session),
          disengageReason: { kind: 'normalDrop' },
          answeredCall: answered,
        },
      }));
    };
    const admission: Admission = { identity, answered, confirm, release };
    this.#byCallId.add(identity.callId, admission);
    this.#scheduleReport(admission);
    return admission;
  }

  /** A gatekeeper may end a call whose IRRs stop. */
  #scheduleReport(admission: Admission): void {
    const { clock, link } = this.transport;
    const { irrFrequency } = admission.confirm;
    const report = () => {
      const { session } = this.registrar;
      if (session) link.send(session.socket, session.gatekeeper, this.#report(session, [admission]), session.signer);
      this.#scheduleReport(admission);
    };
    this.#admissions.set(admission, irrFrequency === undefined ? undefined : clock.after(1000 * irrFrequency, report));
  }

  #forget(admission: Admission): boolean {
    this.#admissions.get(admission)?.cancel();
    this.#byCallId.delete(admission.identity.callId, admission);
    return this.#admissions.delete(admission);
  }

  #report(session: Session, admissions: readonly Admission[], answering?: number): NumberedRas {
    const { type, aliases } = this.registrar.profile;
    const own = this.#addresses(session);
    return {
      kind: 'infoRequestResponse',
      value: {
        requestSeqNum: answering ?? this.transport.link.freeSequenceNumber(),
        endpointType: type,
        endpointIdentifier: session.endpointId,
        rasAddress: toTransport(own.ras),
        callSignalAddress: [toTransport(own.signal)],
        endpointAlias: [...aliases],
        perCallInfo: admissions.map(({ identity, answered, confirm }) => ({
          ...callFields(identity),
          originator: !answered,
          h245: {},
          callSignaling: {},
          callType: { kind: 'pointToPoint' },
          bandWidth: confirm.bandWidth,
          callModel: confirm.callModel,
          substituteConfIDs: [],
        })),
        needResponse: false,
        unsolicited: answering === undefined,
      },
    };
  }

  async #request(
    timeoutMs: number,
    tries: number,
    build: (session: Session) => NumberedRas,
  ): Promise<NumberedRas | undefined> {
    const { session } = this.registrar;
    return (
      session &&
      this.transport.link.request({
        socket: session.socket,
        to: session.gatekeeper,
        message: build(session),
        signer: session.signer,
        accepts: session.accepts,
        timeoutMs,
        tries,
      })
    );
  }
}

function sessionFields({ endpointId, gatekeeperId }: Session) {
  return { requestSeqNum: 0, endpointIdentifier: endpointId, gatekeeperIdentifier: gatekeeperId };
}
