import { avText, type ReplyAttributes, Type } from '../../backends/radius/attributes.js';
import { splitList } from '../../config/values.js';
import { parseHostAndPort } from '../../protocol/address.js';
import { type Alias, aliasFromText, aliasText, distinctAliases } from '../../protocol/alias.js';
import { redirectItems, redirectNumbers, withAddresses } from '../redirections.js';
import type { AuthRequest, Grant, Redirection } from '../request.js';

/** An Access-Accept that lets nobody in. The message completes "the RADIUS server ...". */
export class Denial extends Error {}

/** H.225.0's callDurationLimit. */
const MAX_SECONDS = 2 ** 32 - 1;
/** More might not leave room for the rest of an accounting request. */
const MAX_CLASSES = 4;
const BILLING_MODES: Record<string, Grant['billingMode']> = { 0: 'credit', 1: 'debit', 2: 'debit' };

function deny(why: string): never {
  throw new Denial(why);
}

/** The variables of every h323-ivr-in. A piece without a name goes on with the one before: "codec-disable:g729;g728;". */
function ivrVariables(reply: ReplyAttributes): Map<string, string[]> {
  const variables = new Map<string, string[]>();
  for (const pair of reply.avPairs('h323-ivr-in')) {
    let name = '';
    for (const piece of splitList(pair, /;/)) {
      const colon = piece.indexOf(':');
      if (colon >= 0) name = piece.slice(0, colon);
      variables.set(name, [...(variables.get(name) ?? []), ...splitList(piece.slice(colon + 1), /,/)]);
    }
  }
  return variables;
}

/** An alias that the endpoint offered keeps its type. */
function assignedAliases(names: readonly string[], offered: readonly Alias[]): Alias[] | undefined {
  const aliases = names.flatMap((name) => {
    const own = offered.filter((alias) => aliasText(alias) === name || avText(aliasText(alias)) === name);
    return own.length > 0 ? own : (aliasFromText(name) ?? []);
  });
  return aliases.length > 0 ? distinctAliases(aliases) : undefined;
}

/** Without a decimal point it is in cents, as GnuGk reads it. */
function creditAmount(reply: ReplyAttributes): string | undefined {
  const amount = reply.cisco('h323-credit-amount') ?? '';
  if (!/^-?\d*\.?\d+$/.test(amount)) return undefined;
  const inUnits = amount.includes('.')
    ? amount
    : amount.replace(/\d+/, (cents) => cents.padStart(3, '0').replace(/..$/, '.$&'));
  return inUnits + (reply.cisco('h323-currency') ?? '');
}

function durationLimit(reply: ReplyAttributes): number | undefined {
  const creditTime = reply.cisco('h323-credit-time');
  if (creditTime !== undefined && !/^\d+$/.test(creditTime))
    deny('sent an h323-credit-time that is no number of seconds');
  const limits = [creditTime, reply.integer(Type.sessionTimeout)].filter((limit) => limit !== undefined).map(Number);
  if (limits.includes(0)) deny('allows no time for the call');
  return limits.length > 0 ? Math.min(...limits, MAX_SECONDS) : undefined;
}

function redirections(reply: ReplyAttributes): Redirection[] | undefined {
  const numbers = redirectNumbers(reply.cisco('h323-redirect-number'));
  if (numbers.some(({ number }) => !number)) deny('sent an h323-redirect-number without its number');
  const addresses = redirectItems(reply.cisco('h323-redirect-ip-address')).map((host) => parseHostAndPort(host, 0));
  if (addresses.length === 0) return numbers.length > 0 ? numbers : undefined;
  const routes = withAddresses(numbers, addresses);
  return routes.length > 0 ? routes : deny('sent an h323-redirect-ip-address that holds no address');
}

/** What an Access-Accept grants; what it does not mention is undefined. Throws a Denial. */
export function grantIn(reply: ReplyAttributes, { event, aliases, call }: AuthRequest): Grant {
  const returnCode = reply.cisco('h323-return-code') ?? '0';
  if (!/^0+$/.test(returnCode))
    deny(
      /^\d+$/.test(returnCode) ? `sent h323-return-code ${returnCode}` : 'sent an h323-return-code that is no number',
    );
  const variables = ivrVariables(reply);
  const [proxy] = variables.get('proxy') ?? [];
  const classes = reply.all(Type.class).slice(0, MAX_CLASSES);
  return {
    radiusClass: call && classes.length > 0 ? classes : undefined,
    billingMode: BILLING_MODES[Number.parseInt(reply.cisco('h323-billing-model') ?? '', 10)],
    creditAmount: creditAmount(reply),
    proxy: proxy === undefined ? undefined : /^[1ty]/i.test(proxy),
    // The manual has both names.
    disabledCodecs: variables.get('codec-disable') ?? variables.get('disable-codec'),
    aliases: event === 'RRQ' ? assignedAliases(variables.get('terminal-alias') ?? [], aliases) : undefined,
    durationLimit: call && durationLimit(reply),
    redirections: call && !call.answering ? redirections(reply) : undefined,
  };
}
