import type { GatekeeperConfirm, GatekeeperRequest } from '../protocol/generated/h225.js';
import { isOid, type Mechanism, NEGOTIATED_AS } from '../protocol/h235/tokens.js';

/** Our password at a gatekeeper. Each request has a token of every mechanism. */
export interface Login {
  readonly user: string;
  readonly password: string;
  readonly mechanisms: readonly Mechanism[];
}

export function offerOf({ mechanisms }: Login): Pick<GatekeeperRequest, 'authenticationCapability' | 'algorithmOIDs'> {
  const offers = mechanisms.map((mechanism) => NEGOTIATED_AS[mechanism]);
  const modes = new Map(offers.map(({ mode }) => [mode.kind, mode]));
  return { authenticationCapability: [...modes.values()], algorithmOIDs: offers.map(({ oid }) => oid) };
}

/** The one mechanism that the GCF chooses, or all if it chooses none of them. */
export function narrowedBy({ algorithmOID = '' }: GatekeeperConfirm, login: Login): Login {
  const chosen = login.mechanisms.find((mechanism) => isOid(algorithmOID, NEGOTIATED_AS[mechanism].oid));
  return chosen ? { ...login, mechanisms: [chosen] } : login;
}
