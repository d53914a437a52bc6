import { oneField } from '../../base/text.js';
import { type Address, formatAddress } from '../../protocol/address.js';
import { formatAliases, withoutTerminator } from '../../protocol/alias.js';
import {
  callIdOf,
  formatGuid,
  formatRoles,
  type NumberedRas,
  RAS_ABBREVIATIONS,
  rejectReasonOf,
  rolesOf,
} from '../../protocol/h225.js';
import type { RasOutcome } from '../../zone/events.js';
import type { Registration } from '../../zone/registration.js';
import { formatDestination } from '../../zone/route.js';
import { endpointLine } from './formats.js';

type Field = string | number | boolean | undefined;

const line = (message: NumberedRas, fields: readonly Field[]): string =>
  `${[RAS_ABBREVIATIONS[message.kind], ...fields.filter((field) => field !== undefined)].join('|')};`;

const peerText = (text = ''): string => oneField(withoutTerminator(text));

function fieldsOf(
  { request, from, registration, destination, located }: RasOutcome,
  reason: string | undefined,
): Field[] | undefined {
  const dialled = destination && formatDestination(destination);
  switch (request.kind) {
    case 'gatekeeperRequest':
      return [
        from.ip,
        formatAliases(request.value.endpointAlias),
        formatRoles(rolesOf(request.value.endpointType)),
        reason,
      ];
    case 'registrationRequest':
      return [
        from.ip,
        formatAliases(request.value.terminalAlias),
        formatRoles(rolesOf(request.value.terminalType)),
        reason,
      ];
    case 'unregistrationRequest':
      return [from.ip, peerText(registration?.id ?? request.value.endpointIdentifier), reason];
    case 'admissionRequest': {
      const arq = request.value;
      const confirmed = reason === undefined ? [peerText(arq.endpointIdentifier), arq.callReferenceValue] : [];
      const source = formatAddress(registration?.signalAddress ?? from);
      return [
        source,
        ...confirmed,
        dialled,
        formatAliases(arq.srcInfo),
        arq.answerCall,
        reason,
        formatGuid(callIdOf(arq), '-'),
      ];
    }
    case 'bandwidthRequest':
      return [from.ip, peerText(request.value.endpointIdentifier), request.value.bandWidth, reason];
    case 'disengageRequest': {
      const drq = request.value;
      return [
        from.ip,
        peerText(drq.endpointIdentifier),
        drq.callReferenceValue,
        reason ?? drq.disengageReason.kind,
        formatGuid(callIdOf(drq), '-'),
      ];
    }
    case 'locationRequest': {
      const asker = peerText(registration?.id ?? request.value.gatekeeperIdentifier ?? from.ip);
      return [from.ip, reason === undefined ? peerText(located) : undefined, dialled, asker, reason];
    }
    case 'infoRequestResponse':
      return [from.ip, reason];
    default:
      return undefined;
  }
}

/** Undefined for an exchange that has no event. */
export function answerLine(outcome: RasOutcome, reply: NumberedRas): string | undefined {
  if (reply.kind === 'registrationConfirm' && outcome.registration) return `${endpointLine(outcome.registration)};`;
  const fields = fieldsOf(outcome, rejectReasonOf(reply));
  return fields && line(reply, fields);
}

export function requestLine(request: NumberedRas, to: Address, { id }: Registration): string | undefined {
  if (request.kind === 'infoRequest') return line(request, [formatAddress(to), oneField(id)]);
  return request.kind === 'unregistrationRequest'
    ? line(request, [formatAddress(to), oneField(id), request.value.reason?.kind])
    : undefined;
}
