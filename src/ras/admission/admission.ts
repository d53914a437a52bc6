import { type Address, fromTransport, toTransport } from '../../protocol/address.js';
import { sameAliases } from '../../protocol/alias.js';
import type {
  AdmissionConfirm,
  AdmissionRejectReason,
  AdmissionRequest,
  UUIEsRequested,
} from '../../protocol/generated/h225.js';
import { type CallIdentity, identityOf, type NumberedRas, type PlainKind } from '../../protocol/h225.js';
import type { Call, CallDetails, Party } from '../../zone/call.js';
import { NOTHING, type Registration } from '../../zone/registration.js';
import type { Destination } from '../../zone/route.js';
import { callTableSettings } from '../../zone/settings.js';
import { callCredit } from '../call-credit.js';
import type { Exchange, RasContext } from '../exchange.js';
import { RAS_FEATURES } from '../features/index.js';

const NO_UUIES: UUIEsRequested = {
  setup: false,
  callProceeding: false,
  connect: false,
  alerting: false,
  information: false,
  releaseComplete: false,
  facility: false,
  progress: false,
  empty: false,
  status: false,
  statusInquiry: false,
  setupAcknowledge: false,
  notify: false,
};

export function dialledIn(arq: AdmissionRequest): Destination {
  return { aliases: arq.destinationInfo ?? NOTHING, address: fromTransport(arq.destCallSignalAddress) };
}

/** One ARQ from a registered endpoint, and the replies that it may get. */
export class AdmissionExchange {
  readonly identity: CallIdentity;
  readonly dialled: Destination;

  constructor(
    readonly arq: AdmissionRequest,
    readonly registration: Registration,
    readonly exchange: Exchange,
    readonly context: RasContext,
  ) {
    this.identity = identityOf(arq, arq.callReferenceValue);
    this.dialled = dialledIn(arq);
    exchange.destination = this.dialled;
  }

  refuseNewCall(): NumberedRas | undefined {
    const { alternates, zone } = this.context;
    if (!alternates.redirects('calls'))
      return this.arq.bandWidth > zone.calls.bandwidthAvailable ? this.outOfBandwidth() : undefined;
    this.exchange.why = alternates.whyRedirected;
    const value = {
      requestSeqNum: this.arq.requestSeqNum,
      rejectReason: { kind: 'resourceUnavailable' as const },
      altGKInfo: alternates.redirectionFor(this.exchange.from.ip),
    };
    return { kind: 'admissionReject', value };
  }

  open(
    details: Pick<
      CallDetails,
      'routed' | 'callerRegistration' | 'callerAddress' | 'destination' | 'route' | 'spareRoutes'
    >,
    bandwidth = this.arq.bandWidth,
  ): Call {
    const { routed, callerRegistration, callerAddress, destination, route, spareRoutes = NOTHING } = details;
    const { srcInfo: sourceAliases } = this.arq;
    const call = this.context.zone.calls.open({
      identity: this.identity,
      dialled: this.dialled,
      sourceAliases,
      bandwidth,
      routed,
      callerRegistration,
      callerAddress,
      destination,
      route,
      spareRoutes,
    });
    call.linkedId = this.arq.callLinkage?.globalCallId?.toString('hex');
    return call;
  }

  confirm(party: Party): NumberedRas {
    const { arq } = this;
    const { zone, config, clock } = this.context;
    const { call } = party;
    const { grant } = this.exchange;
    // A call is billed to its caller, so the callee's verdict can only shorten it.
    zone.calls.grant(call, party.side === 'caller' ? grant : grant && { durationLimit: grant.durationLimit });
    party.admission = 'admitted';
    zone.calls.noteChange(call);
    party.callReference = arq.callReferenceValue;
    if (call.limits.irrSilence > 0) party.reportedAt = clock.now();
    // The report already counts this call, so it is taken after the call is.
    zone.reportCapacity(this.registration, arq.capacity);
    const viaUs = call.routed ? this.ourSignalAddress : undefined;
    const placing = party.side === 'caller';
    if (placing) this.exchange.destination = call.destination;
    // A routed call gets its gateway's own rewriting from us, in the Setup.
    const aliases = viaUs || !call.route ? call.destination.aliases : call.route.aliases;
    const isMapped = placing && arq.canMapAlias && aliases.length > 0 && !sameAliases(aliases, this.dialled.aliases);
    const access = placing && !viaUs ? call.route?.access : undefined;
    const confirm: AdmissionConfirm = {
      requestSeqNum: arq.requestSeqNum,
      bandWidth: Math.min(arq.bandWidth, call.bandwidth),
      callModel: { kind: viaUs ? 'gatekeeperRouted' : 'direct' },
      destCallSignalAddress: toTransport(viaUs ?? call.callee.address ?? this.registration.signalAddress),
      irrFrequency: config.get(callTableSettings).irrFrequency || undefined,
      destinationInfo: isMapped ? [...aliases] : undefined,
      tokens: access?.tokens,
      cryptoTokens: access?.cryptoTokens,
      serviceControl: callCredit(grant, this.registration, 'refresh'),
      willRespondToIRR: true,
      uuiesRequested: NO_UUIES,
    };
    if (arq.featureSet || arq.genericData)
      for (const feature of RAS_FEATURES)
        feature.admitted?.({ request: arq, confirm, exchange: this.exchange }, party, this.context);
    return { kind: 'admissionConfirm', value: confirm };
  }

  get ourSignalAddress(): Address | undefined {
    const { socket, from } = this.exchange;
    return this.context.host.signalAddressFor(socket.local.ip, from.ip, this.registration.wantsTls);
  }

  outOfBandwidth(): NumberedRas {
    return this.reject(
      'requestDenied',
      `it asks for ${this.arq.bandWidth}, and ${this.context.zone.calls.bandwidthAvailable} of TotalBandwidth is left`,
    );
  }

  reject(kind: PlainKind<AdmissionRejectReason>, why: string, ours?: Address): NumberedRas {
    this.exchange.why = why;
    return {
      kind: 'admissionReject',
      value: {
        requestSeqNum: this.arq.requestSeqNum,
        rejectReason: { kind },
        callSignalAddress: ours && [toTransport(ours)],
      },
    };
  }
}
