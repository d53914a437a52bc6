import type { AuthEvent, AuthRequest, CallFacts } from '../auth/request.js';
import { type Eventually, whenReady } from '../base/eventually.js';
import type { Address } from '../protocol/address.js';
import { type Alias, withoutTerminator } from '../protocol/alias.js';
import type { NumberedRas } from '../protocol/h225.js';
import type { TokenFields, Tokens } from '../protocol/h235/tokens.js';
import type { Registration } from '../zone/registration.js';
import { userNameOf } from '../zone/station-ids.js';
import type { Exchange, Handler, RasContext } from './exchange.js';

/** Who sends a request, as the authentication chain is to see it. */
export interface Sender {
  readonly registration: Registration | undefined;
  readonly aliases: readonly Alias[];
  readonly signalAddress: Address | undefined;
  readonly call?: CallFacts;
}

/** Puts the authentication chain before a handler. */
export interface Guard<Request> {
  readonly event: AuthEvent;
  /** Undefined for a request that the handler rejects by itself, or that is checked elsewhere. */
  senderOf(request: Request, exchange: Exchange, context: RasContext): Sender | undefined;
  /** An endpoint tries again after `resourceUnavailable`, which is for a server of ours that has failed. */
  deny(
    request: Request,
    exchange: Exchange,
    context: RasContext,
    kind: 'securityDenial' | 'resourceUnavailable',
  ): NumberedRas | undefined;
}

export function tokensOf({ request, bytes }: Exchange): Tokens {
  const { tokens, cryptoTokens }: TokenFields = request.value;
  return { tokens, cryptoTokens, bytes };
}

/** The endpoint with this identifier, if the request comes from it. */
export function registeredSender(id: string | undefined, exchange: Exchange, { zone }: RasContext): Sender | undefined {
  const registration = zone.registrations.byId(withoutTerminator(id ?? ''));
  if (!registration?.isOwnedBy(exchange.from)) return undefined;
  exchange.registration = registration;
  return { registration, aliases: registration.aliases, signalAddress: registration.signalAddress };
}

/** The handler runs once the chain has accepted, and finds the tables as they are then. */
export function handleGuarded<Request>(
  handler: Handler<Request>,
  request: Request,
  exchange: Exchange,
  context: RasContext,
): Eventually<NumberedRas | undefined> {
  const { guard } = handler;
  const sender = guard && context.auth.checks(guard.event) ? guard.senderOf(request, exchange, context) : undefined;
  if (!guard || !sender) return handler.handle(request, exchange, context);
  const { from, socket } = exchange;
  const { registration, aliases, signalAddress, call } = sender;
  exchange.grant = {};
  const asked: AuthRequest = {
    event: guard.event,
    from,
    localIp: socket.local.ip,
    tokens: tokensOf(exchange),
    neighbor: undefined,
    registration,
    aliases,
    signalAddress,
    call,
    userName: userNameOf(aliases, undefined, from.ip),
    grant: exchange.grant,
  };
  return whenReady(context.auth.judge(asked), (denial) => {
    if (!denial) return context.isServing ? handler.handle(request, exchange, context) : undefined;
    exchange.why = `${denial.module}: ${denial.why}`;
    return guard.deny(request, exchange, context, denial.isOutage ? 'resourceUnavailable' : 'securityDenial');
  });
}
