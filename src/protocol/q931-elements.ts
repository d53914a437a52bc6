import { ElementCode, getElement, type Q931Message, setElement } from './q931.js';

/** The Q.850 causes that we send ourselves. */
export const Cause = {
  noRouteToDestination: 3,
  normalClearing: 16,
  userBusy: 17,
  noUserResponding: 18,
  noAnswer: 19,
  callRejected: 21,
  exchangeRoutingError: 25,
  normalUnspecified: 31,
  noCircuitAvailable: 34,
  temporaryFailure: 41,
  facilityNotImplemented: 69,
  invalidMessage: 95,
  timerExpired: 102,
} as const;

export const Presentation = { allowed: 0, restricted: 1, notAvailable: 2 } as const;
export const Screening = { notScreened: 0, networkProvided: 3 } as const;
const ISDN_PLAN = 1;

/** A calling or called party number (Q.931 4.5.8 and 4.5.10). Only the former has the two indicators. */
export interface PartyNumberElement {
  readonly digits: string;
  readonly type: number;
  readonly plan: number;
  readonly presentation?: number | undefined;
  readonly screening?: number | undefined;
}

type NumberCode = typeof ElementCode.callingPartyNumber | typeof ElementCode.calledPartyNumber;

export function getNumber(message: Q931Message, code: NumberCode): PartyNumberElement | undefined {
  const data = getElement(message, code);
  const first = data?.[0];
  if (!data || first === undefined) return undefined;
  const type = (first >> 4) & 7;
  const plan = first & 15;
  const indicators = first & 0x80 ? undefined : data[1];
  if (indicators === undefined) return { type, plan, digits: data.toString('latin1', 1) };
  return {
    type,
    plan,
    presentation: (indicators >> 5) & 3,
    screening: indicators & 3,
    digits: data.toString('latin1', 2),
  };
}

/** Fields that `change` leaves out keep their value. */
export function setNumber(message: Q931Message, code: NumberCode, change: Partial<PartyNumberElement>): void {
  const number = { type: 0, plan: ISDN_PLAN, digits: '', ...getNumber(message, code), ...change };
  const first = (number.type << 4) | number.plan;
  const head =
    number.presentation === undefined
      ? [0x80 | first]
      : [first, 0x80 | (number.presentation << 5) | (number.screening ?? Screening.notScreened)];
  setElement(message, code, Buffer.concat([Buffer.from(head), Buffer.from(number.digits, 'latin1')]));
}

export function causeIn(data: Buffer | undefined): number | undefined {
  // Octet 3a (recommendation) is present when octet 3 lacks its extension bit.
  const value = data?.[(data[0] ?? 0) & 0x80 ? 1 : 2];
  return value === undefined ? undefined : value & 0x7f;
}

export function getCause(message: Q931Message): number | undefined {
  return causeIn(getElement(message, ElementCode.cause));
}

export function setCause(message: Q931Message, cause: number): void {
  setElement(message, ElementCode.cause, Buffer.from([0x80, 0x80 | cause]));
}
