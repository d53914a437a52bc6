import { aliasText } from '../protocol/alias.js';
import { type Proof, proofsIn } from '../protocol/h235/proofs.js';
import { zoneSettings } from '../zone/settings.js';
import { h235Settings, mechanismSettings } from './h235-settings.js';
import type { AuthContext } from './module.js';
import type { AuthRequest } from './request.js';

// What a token must pass besides fitting the password. Each check returns the cause of a refusal, or undefined.

export type ProofContext = Pick<AuthContext, 'config' | 'clock' | 'replays'>;

export function enabledProofs({ tokens }: AuthRequest, { config }: ProofContext): Proof[] {
  const { enabled } = config.get(mechanismSettings);
  return proofsIn(tokens).filter(({ mechanism }) => mechanism === 'clear text' || enabled.includes(mechanism));
}

export function whyNotItsOwn(user: string, { aliases }: AuthRequest): string | undefined {
  return aliases.some((alias) => aliasText(alias) === user)
    ? undefined
    : `the token's user ${user} is not one of its aliases`;
}

export function whyNotFresh(
  proof: Proof,
  user: string,
  request: AuthRequest,
  { config, clock, replays }: ProofContext,
): string | undefined {
  const { gracePeriod, refuseReplays, requireReceiver } = config.get(h235Settings);
  const skew = proof.timeStamp === undefined ? 0 : proof.timeStamp - Math.floor(clock.wallTime() / 1000);
  if (Math.abs(skew) > gracePeriod)
    return `clock skew: the token's time is ${Math.abs(skew)} s ${skew > 0 ? 'ahead' : 'behind'}`;
  // A Setup's token is addressed to the callee.
  if (proof.mechanism === 'H.235.1' && !request.event.startsWith('Setup')) {
    const isForUs = proof.receiver === undefined ? !requireReceiver : proof.receiver === config.get(zoneSettings).name;
    if (!isForUs) return `the token is for ${proof.receiver ?? 'no gatekeeper in particular'}`;
  }
  return refuseReplays && replays.isReplay(proof, user, request) ? 'replayed token' : undefined;
}

/** For tokens that fit the password. All are used up, or a weaker one could be lifted from the message and sent alone. */
export function useUp(
  proofs: readonly Proof[],
  user: string,
  request: AuthRequest,
  { config, replays }: ProofContext,
): void {
  const { gracePeriod, refuseReplays } = config.get(h235Settings);
  if (refuseReplays) for (const proof of proofs) replays.remember(proof, user, request, gracePeriod);
}
