import type { Call } from '../zone/call.js';
import type { Registration } from '../zone/registration.js';
import type { Zone } from '../zone/zone.js';

// What an operator does to the zone, whether by the status port or by HTTP.

export const DISCONNECTED = 'an operator disconnected it';

export function disconnectCall(call: Call, { calls }: Zone): void {
  calls.disconnect(call, DISCONNECTED);
}

/** Ends its calls too. */
export function evictEndpoint(registration: Registration, { calls, registrations }: Zone): void {
  for (const { call } of [...(registration.parties ?? [])])
    calls.disconnect(call, 'an operator unregistered one of its endpoints');
  registrations.remove(registration, 'operator');
}
