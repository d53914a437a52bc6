import type { ServiceControlSession } from '../protocol/generated/h225.js';
import type { CallGrant } from '../zone/grant.js';
import type { Registration } from '../zone/registration.js';

const MAX_AMOUNT_LENGTH = 512;

/** H.225.0's call credit, for an RCF or an ACF. Undefined if there is none, or the endpoint cannot use it. */
export function callCredit(
  grant: CallGrant | undefined,
  { showsCredit }: Registration,
  reason: 'open' | 'refresh',
): ServiceControlSession[] | undefined {
  if (!grant || !showsCredit || !(grant.creditAmount || grant.durationLimit)) return undefined;
  const { creditAmount, billingMode, durationLimit } = grant;
  const limit = durationLimit
    ? { callDurationLimit: Math.min(durationLimit, 2 ** 32 - 1), enforceCallDurationLimit: true }
    : undefined;
  const value = {
    amountString: creditAmount?.slice(0, MAX_AMOUNT_LENGTH) || undefined,
    billingMode: billingMode && { kind: billingMode },
    callStartingPoint: { kind: 'connect' as const },
    ...limit,
  };
  return [{ sessionId: 0, contents: { kind: 'callCreditServiceControl', value }, reason: { kind: reason } }];
}
