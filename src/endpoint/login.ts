import type { Address } from '../protocol/address.js';
import type { GatekeeperConfirm, GatekeeperRequest } from '../protocol/generated/h225.js';
import { type NumberedRas, rejectReasonOf } from '../protocol/h225.js';
import { proofsIn } from '../protocol/h235/proofs.js';
import { isOid, type Mechanism, NEGOTIATED_AS, type TokenFields } from '../protocol/h235/tokens.js';

/** Our password at a gatekeeper. Each request has a token of every mechanism. */
export interface Login {
  readonly user: string;
  readonly password: string;
  readonly mechanisms: readonly Mechanism[];
  /** A confirmation counts only with the gatekeeper's H.235.1 signature. */
  readonly needsSignature?: boolean;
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

/**
 * Which replies from the gatekeeper at `to` count. A rejection or a RIP needs no signature: a gatekeeper signs only once
 * it has checked our password.
 */
export function repliesFrom(to: Address, login: Login | undefined) {
  return (reply: NumberedRas, from: Address, bytes: Buffer): boolean => {
    if (from.ip !== to.ip) return false;
    if (!login?.needsSignature || reply.kind === 'requestInProgress' || rejectReasonOf(reply) !== undefined)
      return true;
    const { cryptoTokens }: TokenFields = reply.value;
    // The other mechanisms do not cover the message, so they could be copied from one of our own.
    return proofsIn({ cryptoTokens, bytes }).some(
      ({ mechanism, fits }) => mechanism === 'H.235.1' && fits(login.password),
    );
  };
}
