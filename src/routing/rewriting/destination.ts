import type { Config } from '../../config/config.js';
import { defineSettings, setting } from '../../config/declare.js';
import { MAIN } from '../../config/reader.js';
import { list, text } from '../../config/values.js';
import { type Alias, aliasText, withText } from '../../protocol/alias.js';
import { parseDialUri } from '../../protocol/uri.js';
import { entryFor } from '../../zone/endpoint-profiles.js';
import type { Route } from '../../zone/route.js';
import { findByAlias } from '../policies/internal.js';
import type { PolicyContext } from '../policy.js';
import { type Refusal, refusal } from '../refusal.js';
import type { Explain, RouteRequest } from '../request.js';
import { gatewayRewrites, globalRewrite, parentRewrites, type Rewritten } from './number-rules.js';

const domainSettings = defineSettings(MAIN, {
  domains: setting('DefaultDomain', list(text()), '', 'Our own domains: user@domain is then routed as user.'),
});

const ARQ_FEATURES = 'RasSrv::ARQFeatures';
const trailingSettings = defineSettings(ARQ_FEATURES, {
  character: setting('RemoveTrailingChar', text(1), '', 'A character to take off the end of what is dialled.'),
});

export const rewritingConfig = [domainSettings, trailingSettings, globalRewrite, gatewayRewrites, parentRewrites];

type Rewrite = (
  text: string,
  alias: Alias,
) => { readonly text: string; readonly origin?: Rewritten['origin'] } | undefined;

/** Returns the same list if nothing changed. An alias that is left empty, or too long for any kind, is dropped. */
function rewriteAliases(
  aliases: readonly Alias[],
  step: string,
  rewrite: Rewrite,
  explain?: Explain,
): readonly Alias[] {
  let result: Alias[] | undefined;
  for (const [index, alias] of aliases.entries()) {
    const before = aliasText(alias);
    const after = before === '' || alias.kind === 'transportID' ? undefined : rewrite(before, alias);
    if (after) {
      explain?.(`${step}: ${before} becomes ${after.text || 'nothing'}`, after.origin);
      result ??= aliases.slice(0, index);
    }
    const kept = after ? withText(alias, after.text) : alias;
    if (kept) result?.push(kept);
  }
  return result ?? aliases;
}

/** `user@domain` for one of our domains or addresses, and `h323:user`, are just `user`. */
function withoutOwnDomain(alias: Alias, { config, host, zone }: PolicyContext): ReturnType<Rewrite> {
  const uri = parseDialUri(alias);
  if (!uri || uri.user === '' || findByAlias(zone.registrations, [alias])) return undefined;
  if (!uri.location) return { text: uri.user };
  const { host: domain, port } = uri.location;
  if (port === 0 ? host.isOwnIp(domain) : host.isOwnService({ ip: domain, port })) return { text: uri.user };
  const isOurs = config.get(domainSettings).domains.some((own) => own.toLowerCase() === domain.toLowerCase());
  return isOurs ? { text: uri.user, origin: config.current.ini.origin(MAIN, 'DefaultDomain') } : undefined;
}

function gatewayRules(config: Config, aliases: readonly Alias[] | undefined, neighbor: string | undefined) {
  const table = config.get(gatewayRewrites);
  return (
    (aliases && entryFor(table, aliases)) ?? (neighbor === undefined ? undefined : table.get(neighbor.toLowerCase()))
  );
}

/** Everything that happens to a destination before the policies see it. */
export function rewriteInbound(request: RouteRequest, context: PolicyContext): Refusal | undefined {
  const config = context.config.current;
  const { destination, explain } = request;
  let { aliases } = destination;
  const { character } = config.get(trailingSettings);
  if (character !== '') {
    const origin = explain && config.ini.origin(ARQ_FEATURES, 'RemoveTrailingChar');
    const trim: Rewrite = (dialled) =>
      dialled.length > 1 && dialled.endsWith(character) ? { text: dialled.slice(0, -1), origin } : undefined;
    aliases = rewriteAliases(aliases, 'trailing character', trim, explain);
  }
  if (aliases.some(parseDialUri))
    aliases = rewriteAliases(aliases, 'own domain', (_, alias) => withoutOwnDomain(alias, context), explain);
  const own = hasGatewayRewrites(config) && gatewayRules(config, request.caller?.aliases, request.neighbor)?.in;
  if (own) aliases = rewriteAliases(aliases, 'inbound gateway rewrite', (dialled) => own.apply(dialled), explain);
  const global = config.get(globalRewrite);
  if (global) aliases = rewriteAliases(aliases, 'rewrite', global, explain);
  if (request.fromParent) {
    const { inward } = config.get(parentRewrites);
    aliases = rewriteAliases(aliases, 'rewrite from the parent', (dialled) => inward.apply(dialled), explain);
  }
  // A caller names us as the address whenever it dials an alias through us.
  const address =
    destination.address && !context.host.isOwnService(destination.address) ? destination.address : undefined;
  if (aliases !== destination.aliases || address !== destination.address) request.destination = { aliases, address };
  const isLost = aliases.length === 0 && destination.aliases.length > 0;
  return isLost ? refusal('tooShort', 'rewriting left no number to call') : undefined;
}

/** The destination as one gateway or neighbor wants it. */
export function rewriteTowards(
  aliases: readonly Alias[],
  target: { readonly aliases?: readonly Alias[]; readonly neighbor?: string },
  config: Config,
  explain?: Explain,
): readonly Alias[] {
  const rules = gatewayRules(config, target.aliases, target.neighbor)?.out;
  return rules
    ? rewriteAliases(aliases, 'outbound gateway rewrite', (dialled) => rules.apply(dialled), explain)
    : aliases;
}

export const hasGatewayRewrites = (config: Config): boolean => config.get(gatewayRewrites).size > 0;

/** A neighbor's rules are not applied here: its LRQ has had them. */
export function rewriteOutbound(route: Route, config: Config, explain?: Explain): Route {
  const aliases = route.registration
    ? rewriteTowards(route.aliases, route.registration, config, explain)
    : route.aliases;
  return aliases === route.aliases ? route : { ...route, aliases };
}

/** Our callers' numbers, as the parent's zone knows them. */
export function rewriteSourceForParent(aliases: readonly Alias[], config: Config, explain?: Explain): readonly Alias[] {
  const { outward } = config.get(parentRewrites);
  return rewriteAliases(aliases, 'caller rewrite for the parent', (number) => outward.apply(number), explain);
}
