import { apdusIn, argumentOf, describeOperation, operationsOf } from './h450.js';
import { ElementCode, elementName, messageTypeName } from './q931.js';
import { getCause, getNumber } from './q931-elements.js';
import type { SignalMessage } from './signal-message.js';

export type Json = null | boolean | number | string | Json[] | { [key: string]: Json };

const SECRET_FIELDS = new Set(['tokens', 'cryptoTokens', 'integrityCheckValue', 'password']);

/**
 * A decoded value as JSON: a CHOICE is `{name: value}`, octets are hex, and an integer beyond 2^53 is a string.
 * With `maskSecrets`, tokens are left unreadable: a password can be found from its hash.
 */
export function toJson(value: unknown, maskSecrets = false): Json {
  if (typeof value === 'boolean' || typeof value === 'number' || typeof value === 'string') return value;
  if (typeof value === 'bigint') return value.toString();
  if (typeof value !== 'object' || value === null) return null;
  if (Buffer.isBuffer(value)) return value.toString('hex');
  if (Array.isArray(value)) return value.map((item) => toJson(item, maskSecrets));
  if ('kind' in value && typeof value.kind === 'string') {
    const { kind, ...rest } = value;
    return { [kind]: toJson(kind === '$unknown' ? rest : 'value' in rest ? rest.value : null, maskSecrets) };
  }
  const fields = Object.entries(value).filter(([, field]) => field !== undefined);
  return Object.fromEntries(
    fields.map(([name, field]) => [name, maskSecrets && SECRET_FIELDS.has(name) ? '***' : toJson(field, maskSecrets)]),
  );
}

/** The H.450 operations in a message, by name, with H.450.2's arguments. */
function servicesIn(message: SignalMessage) {
  const operations = apdusIn(message).flatMap((apdu) =>
    operationsOf(apdu).map((part) => ({
      name: describeOperation(part),
      invokeId: part.value.invokeId,
      interpretation: apdu.interpretationApdu?.kind,
      argument: part.kind === 'invoke' ? (argumentOf(part.value) ?? part.value.argument) : undefined,
    })),
  );
  return operations.length > 0 ? operations : undefined;
}

/** A message as it is shown: Q.931's own fields by name, and the ASN.1 value. */
export function signalFields(message: SignalMessage) {
  const { q931, userInfo } = message;
  const elements = q931.elements.filter(({ code }) => code !== ElementCode.userUser);
  return {
    type: messageTypeName(q931.type),
    callReference: q931.callReference,
    fromCallee: q931.fromCallee,
    callingPartyNumber: getNumber(q931, ElementCode.callingPartyNumber),
    calledPartyNumber: getNumber(q931, ElementCode.calledPartyNumber),
    cause: getCause(q931),
    elements: elements.map(({ code, data }) => ({ name: elementName(code), data })),
    userInformation: userInfo,
    supplementaryServices: servicesIn(message),
  };
}

export function signalToJson(message: SignalMessage): Json {
  return toJson(signalFields(message));
}
