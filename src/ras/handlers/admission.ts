import type { CallFacts } from '../../auth/request.js';
import { type Eventually, whenReady } from '../../base/eventually.js';
import { type Address, fromTransport, sameAddress, toTransport } from '../../protocol/address.js';
import { sameAliases } from '../../protocol/alias.js';
import type {
  AdmissionConfirm,
  AdmissionRejectReason,
  AdmissionRequest,
  UUIEsRequested,
} from '../../protocol/generated/h225.js';
import { type CallIdentity, callIdOf, identityOf, type NumberedRas, type PlainKind } from '../../protocol/h225.js';
import { Cause } from '../../protocol/q931-elements.js';
import { discard, type RouteRequest, type Verdict } from '../../routing/request.js';
import { refusalFor } from '../../routing/shared-limits.js';
import type { Call, CallDetails, Party } from '../../zone/call.js';
import { usageOf } from '../../zone/cluster.js';
import { whyFull } from '../../zone/occupancy.js';
import { NOTHING, type Registration } from '../../zone/registration.js';
import type { Destination } from '../../zone/route.js';
import { callModeSettings, callTableSettings } from '../../zone/settings.js';
import { callingNumberOf, numberOf } from '../../zone/station-ids.js';
import { callCredit } from '../call-credit.js';
import { admissionKey, type Exchange, ownRegistration, type RasContext, type RasHandler } from '../exchange.js';
import { RAS_FEATURES } from '../features/index.js';
import { registeredSender, tokensOf } from '../guard.js';
import { admissionSettings } from '../settings.js';

const NO_UUIES: UUIEsRequested = {
  ...{
    setup: false,
    callProceeding: false,
    connect: false,
    alerting: false,
    information: false,
    releaseComplete: false,
  },
  ...{
    facility: false,
    progress: false,
    empty: false,
    status: false,
    statusInquiry: false,
    setupAcknowledge: false,
    notify: false,
  },
};

function sameDestination(a: Destination, b: Destination): boolean {
  const sameTarget = a.address && b.address ? sameAddress(a.address, b.address) : a.address === b.address;
  return sameTarget && sameAliases(a.aliases, b.aliases);
}

/** One ARQ from a registered endpoint. */
class AdmissionExchange {
  readonly #identity: CallIdentity;
  readonly #dialled: Destination;

  constructor(
    private readonly arq: AdmissionRequest,
    private readonly registration: Registration,
    private readonly exchange: Exchange,
    private readonly context: RasContext,
  ) {
    this.#identity = identityOf(arq, arq.callReferenceValue);
    this.#dialled = { aliases: arq.destinationInfo ?? NOTHING, address: fromTransport(arq.destCallSignalAddress) };
    exchange.destination = this.#dialled;
  }

  placeCall(): Eventually<NumberedRas> {
    const { arq, registration } = this;
    const { zone, router, config, pendingAdmissions, auth } = this.context;
    const earlier = zone.calls.partyOf(registration, this.#identity.callId, 'caller');
    if (earlier && sameDestination(earlier.call.dialled, this.#dialled)) return this.#confirm(earlier);
    if (earlier && !earlier.call.onEnd)
      zone.calls.end(earlier.call, {
        by: 'caller',
        cause: Cause.normalClearing,
        why: 'the caller asked for another destination',
      });
    const refused = this.#refuseNewCall();
    if (refused) return refused;
    const request: RouteRequest = {
      kind: 'ARQ',
      opensCall: true,
      from: this.exchange.from,
      caller: registration,
      sourceAliases: arq.srcInfo,
      identity: this.#identity,
      bandwidth: arq.bandWidth,
      canMapAlias: arq.canMapAlias === true || config.get(callModeSettings).routed,
      destination: this.#dialled,
      checks: auth.checks('ARQ')
        ? [{ event: 'ARQ', localIp: this.exchange.socket.local.ip, tokens: tokensOf(this.exchange) }]
        : undefined,
    };
    const result = router.route(request);
    if (!(result instanceof Promise)) return this.#conclude(result, request);

    const key = admissionKey(registration, this.#identity.callId);
    pendingAdmissions.add(key);
    return result.then((verdict) => {
      const isWanted = pendingAdmissions.delete(key) && zone.registrations.has(registration);
      const twin = zone.calls.partyOf(registration, this.#identity.callId, 'caller');
      if (isWanted && arq.bandWidth <= zone.calls.bandwidthAvailable) return this.#conclude(verdict, request);
      discard(verdict);
      if (twin && sameDestination(twin.call.dialled, this.#dialled)) return this.#confirm(twin);
      return isWanted
        ? this.#outOfBandwidth()
        : this.#reject('requestDenied', 'the caller left while the call was being routed');
    });
  }

  answerCall(): Eventually<NumberedRas> {
    const { arq, registration } = this;
    const { zone } = this.context;
    const { callId } = this.#identity;
    const { cluster } = zone;
    if (!cluster) return this.#answer(arq.bandWidth);
    const call = zone.calls.partyOf(registration, callId, 'callee')?.call;
    const granted = call?.bandwidth ?? cluster.bandwidthOfCall(callId, registration);
    if (granted !== undefined && arq.bandWidth <= granted) return this.#answer(arq.bandWidth);
    const usage = call
      ? usageOf(call)
      : { callId, caller: undefined, callee: registration, aliases: this.#dialled.aliases };
    const reserved = cluster.reserve(
      { ...usage, bandwidth: arq.bandWidth },
      call ? ['bandwidth'] : ['bandwidth', 'callee'],
    );
    return whenReady(reserved, (shortage) => {
      if (!zone.registrations.has(registration)) return this.#reject('callerNotRegistered', 'it left meanwhile');
      if (!shortage || granted) return this.#answer(shortage && granted ? granted : arq.bandWidth);
      const isKnownNow = granted === undefined && cluster.bandwidthOfCall(callId, registration) !== undefined;
      return isKnownNow ? this.answerCall() : this.#reject(refusalFor(shortage).arj, shortage.why);
    });
  }

  #answer(bandwidth: number): NumberedRas {
    const { arq, registration } = this;
    const { zone, config, alternates } = this.context;
    const party = zone.calls.partyOf(registration, this.#identity.callId, 'callee');
    if (party) {
      const { call } = party;
      // The callee may ask for more than the caller did, or the caller may have sent no ARQ.
      const fits = bandwidth <= call.bandwidth || zone.calls.setBandwidth(call, bandwidth);
      return fits || call.bandwidth > 0 ? this.#confirm(party) : this.#outOfBandwidth();
    }
    const callerAddress = fromTransport(arq.srcCallSignalAddress);
    const signalling = this.#ourSignalAddress;
    const viaAlternate = callerAddress !== undefined && alternates.sharesZone(callerAddress.ip);
    if (signalling && config.get(admissionSettings).routeToGatekeeper && !viaAlternate) {
      return this.#reject('routeCallToGatekeeper', 'the call did not come through us', signalling);
    }
    const full = whyFull(registration, this.#dialled.aliases) ?? this.context.limits.whyNoCall(zone.calls.size);
    const refused =
      this.#refuseNewCall() ?? (full === undefined ? undefined : this.#reject('resourceUnavailable', full));
    if (refused) return refused;
    const route = {
      policy: 'internal',
      address: registration.signalAddress,
      aliases: this.#dialled.aliases,
      registration,
    };
    const details = { routed: false, callerRegistration: undefined, callerAddress, destination: this.#dialled, route };
    return this.#confirm(this.#open(details, bandwidth).callee);
  }

  #refuseNewCall(): NumberedRas | undefined {
    const { alternates, zone } = this.context;
    if (!alternates.redirects('calls'))
      return this.arq.bandWidth > zone.calls.bandwidthAvailable ? this.#outOfBandwidth() : undefined;
    this.exchange.why = alternates.whyRedirected;
    const value = {
      requestSeqNum: this.arq.requestSeqNum,
      rejectReason: { kind: 'resourceUnavailable' as const },
      altGKInfo: alternates.redirectionFor(this.exchange.from.ip),
    };
    return { kind: 'admissionReject', value };
  }

  #conclude(verdict: Verdict, { destination, grant }: RouteRequest): NumberedRas {
    const { registration } = this;
    this.exchange.destination = destination;
    this.exchange.grant = grant;
    if (verdict.kind === 'refusal') return this.#reject(verdict.arj, verdict.why);
    if (verdict.kind === 'forwarded') throw new Error('only an LRQ is passed on');
    const { routed } = this.context.config.get(callModeSettings);
    const details = {
      routed,
      callerRegistration: registration,
      callerAddress: registration.signalAddress,
      destination,
      route: verdict.routes[0],
      spareRoutes: routed && verdict.routes.length > 1 ? verdict.routes.slice(1) : NOTHING,
    };
    return this.#confirm(this.#open(details).caller);
  }

  #open(
    details: Pick<
      CallDetails,
      'routed' | 'callerRegistration' | 'callerAddress' | 'destination' | 'route' | 'spareRoutes'
    >,
    bandwidth = this.arq.bandWidth,
  ): Call {
    const { routed, callerRegistration, callerAddress, destination, route, spareRoutes = NOTHING } = details;
    const { srcInfo: sourceAliases } = this.arq;
    const call = this.context.zone.calls.open({
      identity: this.#identity,
      dialled: this.#dialled,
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

  #confirm(party: Party): NumberedRas {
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
    const viaUs = call.routed ? this.#ourSignalAddress : undefined;
    const placing = party.side === 'caller';
    if (placing) this.exchange.destination = call.destination;
    // A routed call gets its gateway's own rewriting from us, in the Setup.
    const aliases = viaUs || !call.route ? call.destination.aliases : call.route.aliases;
    const isMapped = placing && arq.canMapAlias && aliases.length > 0 && !sameAliases(aliases, this.#dialled.aliases);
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

  get #ourSignalAddress(): Address | undefined {
    const { socket, from } = this.exchange;
    return this.context.host.signalAddressFor(socket.local.ip, from.ip, this.registration.wantsTls);
  }

  #outOfBandwidth(): NumberedRas {
    return this.#reject(
      'requestDenied',
      `it asks for ${this.arq.bandWidth}, and ${this.context.zone.calls.bandwidthAvailable} of TotalBandwidth is left`,
    );
  }

  #reject(kind: PlainKind<AdmissionRejectReason>, why: string, ours?: Address): NumberedRas {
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

function answeredCall(arq: AdmissionRequest, asked: Destination, call: Call | undefined): CallFacts {
  const destination = call?.destination ?? asked;
  return {
    identity: identityOf(arq, arq.callReferenceValue),
    sourceAliases: arq.srcInfo,
    destinationAliases: destination.aliases,
    callingNumber:
      call?.callingNumber ||
      callingNumberOf(arq.srcInfo, call?.caller.registration, fromTransport(arq.srcCallSignalAddress)),
    calledNumber: numberOf(destination),
    dialledNumber: numberOf(call?.dialled ?? asked),
    bandwidth: arq.bandWidth,
    answering: true,
  };
}

export const admissionHandler: RasHandler<'admissionRequest'> = {
  handle(arq, exchange, context) {
    const registration = ownRegistration(arq.endpointIdentifier, exchange, context);
    if (typeof registration === 'string') {
      exchange.destination = {
        aliases: arq.destinationInfo ?? NOTHING,
        address: fromTransport(arq.destCallSignalAddress),
      };
      const kind = registration === 'unknown' ? 'callerNotRegistered' : 'securityDenial';
      return { kind: 'admissionReject', value: { requestSeqNum: arq.requestSeqNum, rejectReason: { kind } } };
    }
    const admission = new AdmissionExchange(arq, registration, exchange, context);
    return arq.answerCall ? admission.answerCall() : admission.placeCall();
  },
  // An ARQ that places a call is checked by the router, once its number is rewritten.
  guard: {
    event: 'ARQ',
    senderOf(arq, exchange, context) {
      const sender = arq.answerCall ? registeredSender(arq.endpointIdentifier, exchange, context) : undefined;
      if (!sender) return undefined;
      const asked = { aliases: arq.destinationInfo ?? sender.aliases, address: undefined };
      exchange.destination = asked;
      return {
        ...sender,
        call: answeredCall(
          arq,
          asked,
          sender.registration && context.zone.calls.partyOf(sender.registration, callIdOf(arq), 'callee')?.call,
        ),
      };
    },
    deny: ({ requestSeqNum }, _exchange, _context, kind) => ({
      kind: 'admissionReject',
      value: { requestSeqNum, rejectReason: { kind } },
    }),
  },
  keepsReply: () => true,
};
