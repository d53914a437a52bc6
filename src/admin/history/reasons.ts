import { type NumberedRas, summarizeRas } from '../../protocol/h225.js';
import { Cause } from '../../protocol/q931-elements.js';
import type { Ending } from '../../zone/call.js';
import { clipped, type Verdict } from './record.js';

/** What a Q.850 cause means to an operator. */
const MEANINGS: Readonly<Record<number, string>> = {
  1: 'the number does not exist',
  2: 'there is no route to the transit network',
  3: 'there is no route to the destination',
  6: 'the channel is not acceptable',
  17: 'the line is busy',
  18: 'the user does not respond',
  19: 'it rang, and nobody answered',
  20: 'the subscriber is absent or not registered',
  21: 'the call was declined',
  22: 'the number has changed',
  23: 'the call is redirected elsewhere',
  25: 'the call was misrouted, or passed too many hops',
  26: 'another terminal took the call',
  27: 'the destination is out of order',
  28: 'the number is incomplete or badly formed',
  29: 'a requested service was refused',
  34: 'no line or bandwidth is free',
  38: 'the network is out of order',
  41: 'a temporary failure',
  42: 'the switch or gateway is overloaded',
  44: 'the requested line is not available',
  47: 'a resource is not available',
  49: 'the quality of service is not available',
  50: 'the caller does not subscribe to that service',
  52: 'outgoing calls are barred',
  54: 'incoming calls are barred',
  55: 'incoming calls are barred within the user group',
  57: 'the caller may not make this kind of call (bearer capability)',
  58: 'this kind of call is not available now (bearer capability)',
  63: 'the service is not available',
  65: 'this kind of call or codec is not supported',
  69: 'a requested service is not implemented',
  79: 'the service is not implemented',
  81: 'the call reference is not known',
  88: 'the two ends are not compatible',
  95: 'a message was invalid',
  96: 'a message lacked a mandatory element',
  97: 'a type of message is not implemented',
  99: 'an information element is not implemented',
  100: 'an information element was invalid',
  101: 'a message did not fit the state of the call',
  102: 'a timer ran out',
  111: 'a protocol error, or no permission',
  127: 'a network further on gave no reason',
};

/** Some endpoints send 0 for a plain hang-up. */
export const isNormalCause = (cause: number): boolean =>
  cause === Cause.normalClearing || cause === Cause.normalUnspecified || cause === 0;

/** How far a call had got when it ended. Of a direct one we know only that it was admitted. */
export type Stage = 'dialling' | 'ringing' | 'connected' | 'direct';

const DEEDS: Record<Stage, string> = {
  dialling: 'released the call before it rang',
  ringing: 'released the call while it rang',
  connected: 'released the connected call',
  direct: 'ended the call',
};

/** The call table says "the caller released it" and "the callee disengaged" where the peer's cause is all that we know. */
export const isByDisengage = ({ by, why }: Ending): boolean => why === `the ${by} disengaged`;
const isHangUp = (ending: Ending): boolean => ending.why === `the ${ending.by} released it` || isByDisengage(ending);

/** `name` is of the party that `ending.by` names, or of the callee. */
export function verdictOnEnding(ending: Ending, stage: Stage, name: string): Verdict {
  const { by, cause } = ending;
  const isNormal = isNormalCause(cause);
  const code = `cause ${cause}`;
  const wasUp = stage === 'connected' || stage === 'direct';
  const outcome =
    isNormal && wasUp ? 'completed' : isNormal && stage === 'ringing' && by === 'caller' ? 'cancelled' : 'failed';
  const why = clipped(ending.why);
  if (by === 'gatekeeper') {
    const deed = wasUp ? 'ended the call' : 'could not put the call through';
    return { outcome, code, reason: `The gatekeeper ${deed}: ${why}.` };
  }
  const who = `The ${by} (${name})`;
  if (!isHangUp(ending)) return { outcome, code, reason: `${who} ${why.replace(`the ${by} `, '')}.` };
  if (outcome === 'completed') return { outcome, code, reason: `${who} hung up.` };
  const meaning = isNormal ? '' : `: ${MEANINGS[cause] ?? `it gave cause ${cause}`}`;
  return { outcome, code, reason: `${who} ${DEEDS[stage]}${meaning}.` };
}

/** `what` is "the call", or "the location request". */
export function verdictOnReject(reply: NumberedRas, what: string, why: string | undefined): Verdict {
  const reason = `The gatekeeper refused ${what}${why === undefined ? '' : `: ${clipped(why)}`}.`;
  return { outcome: 'failed', code: summarizeRas(reply), reason };
}

export const failure = (reason: string): Verdict => ({ outcome: 'failed', code: undefined, reason });
