import { type Address, formatAddress, sameAddress } from '../../protocol/address.js';
import type { Registration } from '../../zone/registration.js';
import type { PartyRole } from './json.js';

/** A ladder with more columns could not be read. The last one stands for all the rest. */
const MAX_PARTIES = 12;
const MAX_NAME = 64;
const PARTY_BYTES = 300;

export interface Party {
  name: string;
  role: PartyRole;
  /** Where we first met it. */
  readonly address: Address;
  endpointId: string | undefined;
}

/** What one message or event tells of a party. */
export interface Sighting {
  readonly role: PartyRole;
  readonly address: Address;
  readonly registration?: Registration | undefined;
  readonly name?: string | undefined;
}

function isSame(party: Party, { role, address, registration }: Sighting): boolean {
  if (party.address.ip !== address.ip || (registration && party.endpointId !== undefined)) return false;
  if (role === 'caller') return party.role === 'caller';
  if (party.role === role) return sameAddress(party.address, address);
  // A gatekeeper that routes signalling takes the Setup itself.
  return !registration && party.endpointId === undefined && party.role !== 'caller';
}

/** The columns of a call's ladder. RAS, signalling and H.245 come from other ports, so an address alone names no party. */
export class Parties {
  readonly all: Party[] = [];

  get size(): number {
    return this.all.length * PARTY_BYTES;
  }

  nameOf(position: number): string {
    return this.all[position]?.name ?? '';
  }

  /** Its position, at which it is added if it is new. */
  place(sighting: Sighting): number {
    const { all } = this;
    const { role, address, registration } = sighting;
    const known = registration ? all.findIndex(({ endpointId }) => endpointId === registration.id) : -1;
    if (known >= 0) return known;
    const name = (
      registration?.name ??
      sighting.name ??
      (role === 'caller' ? address.ip : formatAddress(address))
    ).slice(0, MAX_NAME);
    const position = all.findIndex((party) => isSame(party, sighting));
    const party = all[position];
    if (party && registration) Object.assign(party, { name, endpointId: registration.id });
    if (party) return position;
    if (all.length < MAX_PARTIES - 1) all.push({ name, role, address, endpointId: registration?.id });
    else all[MAX_PARTIES - 1] ??= { name: 'others', role: 'callee', address, endpointId: undefined };
    return all.length - 1;
  }
}
