import { toTransport } from '../../protocol/address.js';
import { aliasFromText, aliasText, firstNumber, sameAliases } from '../../protocol/alias.js';
import { ElementCode, removeElement } from '../../protocol/q931.js';
import { getNumber, setNumber } from '../../protocol/q931-elements.js';
import { rewriteSourceForParent } from '../../routing/rewriting/destination.js';
import { destinationOf } from '../setup.js';
import type { SetupRewriter } from './index.js';

/** What concerned only the hop from the caller to us. */
export const rewriteHop: SetupRewriter = ({ body }, { route, callee }, { host, parent }) => {
  const ours = host.signalAddressFor(callee.localIp, callee.ip);
  const { session } = parent;
  // A Polycom m100 crashes on a Setup without it. A GnuGk on a keep-alive connection does not know it for its own, and dials it.
  const isNamedByAlias = callee.way === 'socket' && !callee.isEndpoint && route.aliases.length > 0;
  body.destCallSignalAddress = isNamedByAlias
    ? undefined
    : toTransport(route.registration?.privateAddress ?? route.address);
  body.sourceCallSignalAddress = ours && toTransport(ours);
  body.endpointIdentifier =
    route.viaParent && session?.gatekeeper.ip === route.address.ip ? session.endpointId : undefined;
  body.multipleCalls &&= false;
  body.maintainConnection &&= false;
  body.capacity = undefined;
  body.hopCount &&= body.hopCount - 1;
  if (route.access?.tokens) body.tokens = [...(body.tokens ?? []), ...route.access.tokens];
  if (route.access?.cryptoTokens) body.cryptoTokens = [...(body.cryptoTokens ?? []), ...route.access.cryptoTokens];
};

export const rewriteDestination: SetupRewriter = (setup, { route }) => {
  const { q931, body } = setup;
  const digits = getNumber(q931, ElementCode.calledPartyNumber)?.digits;
  // Written even if unchanged: that drops a second element, whose number routing has not seen.
  if (digits !== undefined) setNumber(q931, ElementCode.calledPartyNumber, { digits });
  if (sameAliases(route.aliases, destinationOf(setup).aliases)) return;
  body.destinationAddress = route.aliases.length > 0 ? [...route.aliases] : undefined;
  const number = firstNumber(route.aliases) ?? route.aliases.map(aliasText).find((text) => text === digits);
  if (number === undefined) removeElement(q931, ElementCode.calledPartyNumber);
  else setNumber(q931, ElementCode.calledPartyNumber, { digits: number });
};

export const rewriteSourceTowardsParent: SetupRewriter = ({ q931, body }, { route }, { config }) => {
  if (!route.viaParent) return;
  body.sourceAddress &&= [...rewriteSourceForParent(body.sourceAddress, config.current)];
  const number = aliasFromText(getNumber(q931, ElementCode.callingPartyNumber)?.digits ?? '');
  const [external] = number ? rewriteSourceForParent([number], config.current) : [];
  if (external && external !== number) setNumber(q931, ElementCode.callingPartyNumber, { digits: aliasText(external) });
};
