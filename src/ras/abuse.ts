import type { Address } from '../protocol/address.js';
import { withoutTerminator } from '../protocol/alias.js';
import type { AlternateGK, AltGKInfo } from '../protocol/generated/h225.js';
import { type NumberedRas, rejectReasonOf } from '../protocol/h225.js';
import type { Exchange, RasContext } from './exchange.js';

// Which replies may be held back or cut down, when their requests may be forged.

/**
 * Reasons that blame the request. The others tell a sound endpoint what to do next: register again, go to an
 * alternate, try another route. Thousands behind one NAT may need those at once.
 */
const BLAMING = /^(security|invalid|duplicateAlias)/;

/** It has not named a registration of its own, and is no gatekeeper that we know. */
export function isStranger({ registration, from }: Exchange, { neighbors }: RasContext): boolean {
  return !registration && neighbors.at(from).length === 0;
}

/** For a request that has not been handled yet. */
export function namesOwnRegistration({ value }: NumberedRas, from: Address, { zone }: RasContext): boolean {
  const id = 'endpointIdentifier' in value ? value.endpointIdentifier : undefined;
  return id !== undefined && zone.registrations.byId(withoutTerminator(id))?.isOwnedBy(from) === true;
}

/** Whether the request that gets this reply counts against MaxBadPackets. */
export function isBadPacket(exchange: Exchange, reply: NumberedRas, context: RasContext): boolean {
  const reason = rejectReasonOf(reply);
  const isBlamed = reason === undefined ? reply.kind === 'unknownMessageResponse' : BLAMING.test(reason);
  return isBlamed && isStranger(exchange, context);
}

const nameless = (alternate: AlternateGK): AlternateGK => ({ ...alternate, gatekeeperIdentifier: undefined });

const firstOf = (alternates: AlternateGK[]): AlternateGK[] => alternates.slice(0, 1).map(nameless);

const shortRedirection = (info: AltGKInfo | undefined): AltGKInfo | undefined =>
  info && { ...info, alternateGatekeeper: firstOf(info.alternateGatekeeper) };

/** The reply without what an endpoint can work without. Of the alternates, the first stays. */
export function cutDown(reply: NumberedRas): NumberedRas {
  switch (reply.kind) {
    case 'gatekeeperConfirm': {
      const { assignedGatekeeper } = reply.value;
      const cut = { gatekeeperIdentifier: undefined, alternateGatekeeper: undefined };
      return {
        ...reply,
        value: { ...reply.value, ...cut, assignedGatekeeper: assignedGatekeeper && nameless(assignedGatekeeper) },
      };
    }
    case 'registrationConfirm': {
      const { alternateGatekeeper } = reply.value;
      const cut = { gatekeeperIdentifier: undefined, terminalAlias: undefined, serviceControl: undefined };
      return {
        ...reply,
        value: { ...reply.value, ...cut, alternateGatekeeper: alternateGatekeeper && firstOf(alternateGatekeeper) },
      };
    }
    case 'gatekeeperReject': {
      const altGKInfo = shortRedirection(reply.value.altGKInfo);
      return { ...reply, value: { ...reply.value, gatekeeperIdentifier: undefined, altGKInfo } };
    }
    case 'registrationReject': {
      const { rejectReason: reason } = reply.value;
      const rejectReason = reason.kind === 'duplicateAlias' ? { ...reason, value: [] } : reason;
      const altGKInfo = shortRedirection(reply.value.altGKInfo);
      return { ...reply, value: { ...reply.value, gatekeeperIdentifier: undefined, rejectReason, altGKInfo } };
    }
    case 'admissionReject':
      return { ...reply, value: { ...reply.value, altGKInfo: shortRedirection(reply.value.altGKInfo) } };
    default:
      return reply;
  }
}
