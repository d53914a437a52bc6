import type { Result } from '../../backends/sql/driver.js';
import { OperatorError } from '../../base/errors.js';
import { alias, expected, hostAndPort, splitList } from '../../config/values.js';
import { type Alias, aliasText } from '../../protocol/alias.js';
import { type AuthResult, fail, next, OK } from '../module.js';
import { redirectItems, redirectNumbers, withAddresses } from '../redirections.js';
import { type AuthRequest, type Grant, limitDuration, type Redirection } from '../request.js';

/** A column's value by its name in lower case; "" if there is no such column. */
type Columns = (name: string) => string;

/** GnuGk goes by the first character, which also suits PostgreSQL's "t". */
const isTrue = (text: string): boolean => /^[1tya]/i.test(text);

/** An alias that the request already has keeps its type. */
function aliasesIn(text: string, own: readonly Alias[]): Alias[] {
  const names = new Set(splitList(text, /,/));
  const kept = own.filter((one) => names.has(aliasText(one)));
  for (const one of kept) names.delete(aliasText(one));
  return [...kept, ...[...names].map((name) => alias.parse(name))];
}

function redirectionsIn(columns: Columns): Redirection[] {
  const numbers = redirectNumbers(columns('redirectnumber'));
  const addresses = redirectItems(columns('redirectip')).map((text) => hostAndPort(0).parse(text));
  return addresses.length === 0 ? numbers.slice(0, 1) : withAddresses(numbers, addresses);
}

/** A balance divided by a rate may have a fraction, or be negative. */
function secondsIn(text: string): number {
  if (!/^[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?$/i.test(text)) expected('seconds in credittime', text);
  return Math.min(Math.max(Math.floor(Number(text)), 0), 2 ** 31 - 1);
}

function clientIn(columns: Columns): Grant {
  const text = columns('clientauthid');
  return /^\d{1,20}$/.test(text) && BigInt(text) < 2n ** 64n ? { clientAuthId: BigInt(text) } : {};
}

function creditIn(columns: Columns): Grant {
  const mode = columns('billingmode');
  const creditAmount = columns('creditamount');
  const grant: Grant = creditAmount ? { creditAmount } : {};
  if (/^[012](\.\d*)?$/.test(mode)) grant.billingMode = mode.startsWith('0') ? 'credit' : 'debit';
  return grant;
}

function grantRegistration(columns: Columns, { grant, aliases: own }: AuthRequest): AuthResult {
  const aliases = aliasesIn(columns('aliases'), own);
  Object.assign(grant, creditIn(columns), aliases.length > 0 && { aliases });
  return OK;
}

function grantLocation(columns: Columns, { grant, call }: AuthRequest): AuthResult {
  const destination = aliasesIn(columns('destination'), call?.destinationAliases ?? []);
  if (destination.length > 0) grant.destination = destination;
  return OK;
}

function grantCall(columns: Columns, { grant }: AuthRequest): AuthResult {
  Object.assign(grant, clientIn(columns));
  const seconds = columns('credittime') === '' ? undefined : secondsIn(columns('credittime'));
  if (seconds === 0) return fail('no credit is left');
  const redirections = redirectionsIn(columns);
  if (seconds !== undefined) limitDuration(grant, seconds);
  if (columns('proxy') !== '') grant.proxy = isTrue(columns('proxy'));
  Object.assign(grant, creditIn(columns), redirections.length > 0 && { redirections });
  return OK;
}

function refuse(columns: Columns, { grant }: AuthRequest): AuthResult {
  const cause = Number(columns('q931cause'));
  Object.assign(grant, clientIn(columns), Number.isInteger(cause) && cause > 0 && cause < 128 && { cause });
  return fail('the database refuses it');
}

/** Reads the first row of an SQLAuth query, and adds what its columns say to `request.grant`. */
export function verdictOf({ columns: names, rows: [row] }: Result, request: AuthRequest): AuthResult {
  if (!row) return next('the query gave no row');
  const lowerNames = names.map((name) => name.toLowerCase());
  const columns: Columns = (name) => row[lowerNames.indexOf(name)]?.trim() ?? '';
  if (!isTrue(row[0] ?? '')) return refuse(columns, request);
  try {
    if (request.event === 'RRQ') return grantRegistration(columns, request);
    return request.event === 'LRQ' ? grantLocation(columns, request) : grantCall(columns, request);
  } catch (error) {
    // To go on would lift a limit, or send the call elsewhere than the database says.
    if (error instanceof OperatorError) return fail(`the query's answer is wrong: ${error.message}`);
    throw error;
  }
}
