import { OperatorError } from '../../base/errors.js';
import { Pattern } from '../../base/pattern.js';
import type { Config } from '../../config/config.js';
import { defineRules } from '../../config/declare.js';
import { expected, integer, oneOf } from '../../config/values.js';
import { inNetwork, ipToBytes } from '../../protocol/ip.js';
import type { NetworkKey } from '../../protocol/network-table.js';
import { Cause } from '../../protocol/q931-elements.js';
import { type AuthModule, fail, OK } from '../module.js';
import type { AuthRequest } from '../request.js';
import type { CallVolumes } from './call-volumes.js';
import { networkOrAny } from './networks.js';

/** In the order in which they are tried, with GnuGk's headings. */
const KINDS = { ip: 'IP', h323id: 'H.323 ID', cli: 'CLI' } as const;
const kindName = oneOf('ip', 'h323id', 'cli');

interface Limit {
  readonly kind: keyof typeof KINDS;
  readonly caller: string;
  readonly network: NetworkKey;
  readonly called: Pattern | undefined;
  readonly maximum: number;
  /** What its calls are counted under. */
  readonly id: string;
}

const limits = defineRules<Limit[]>('CapacityControl', {
  form: ['ip:NETWORK, h323id:NAME or cli:NUMBER', '[CALLED_REGEX] CALLS'],
  description: 'The most calls at once from such a caller. A tag such as %r1% before the key lets it stand twice.',
  create: () => [],
  add(all, { key, value }) {
    const [, word = '', caller = ''] =
      /^(?:%\w*%\s*)?(\w+):\s*(.+)$/s.exec(key) ?? expected('ip:, h323id: or cli:', key);
    const [, called, calls = ''] = /^(?:(.*\S)\s+)?(\S*)$/s.exec(value.replace(/\s+(?:#|;|\/\/).*$/, '')) ?? [];
    const kind = kindName.parse(word);
    const id = `${kind}:${caller} ${called ?? ''}`.trim();
    if (all.some((other) => other.id === id))
      throw new OperatorError('an earlier line has the same caller and expression');
    const network = kind === 'ip' ? networkOrAny.parse(caller) : undefined;
    all.push({
      kind,
      caller,
      network,
      called: called ? new Pattern(called) : undefined,
      maximum: integer('calls', 0).parse(calls),
      id,
    });
  },
});

/** Undefined if the limit is not for this call. Otherwise the lower ranks first, element by element. */
function rankOf({ kind, caller, network, called }: Limit, { from, userName, call }: AuthRequest): number[] | undefined {
  const isItsCaller =
    kind === 'ip'
      ? !network || inNetwork(ipToBytes(from.ip), network)
      : caller === (kind === 'cli' ? call?.callingNumber : userName);
  const matched = isItsCaller ? (called?.matchLength(call?.calledNumber ?? '') ?? 0) : -1;
  return matched < 0 ? undefined : [Object.keys(KINDS).indexOf(kind), -(network?.prefixLength ?? 0), -matched];
}

function limitFor(request: AuthRequest, all: readonly Limit[]): Limit | undefined {
  const ranked = all.flatMap((limit) => {
    const rank = rankOf(limit, request);
    return rank ? [{ limit, rank }] : [];
  });
  return ranked.sort((a, b) => a.rank.map((own, at) => own - (b.rank[at] ?? 0)).find(Boolean) ?? 0)[0]?.limit;
}

/** For PrintCapacityControlRules. */
export function capacityLines(config: Config, volumes: CallVolumes): string[] {
  return Object.entries(KINDS).flatMap(([kind, heading]) => [
    `Per ${heading} call volume rules:`,
    ...config
      .get(limits)
      .filter((limit) => limit.kind === kind)
      .flatMap(({ caller, called, maximum, id }) => [
        `  src ${caller}:`,
        `    pfx: ${called?.source ?? '*'}, vol (cur/max): ${volumes.countOf(id)}/${maximum}`,
      ]),
  ]);
}

/** A call is counted as it is checked, so Setups that arrive together cannot overshoot while other modules wait. */
export const capacityAuth: AuthModule = {
  name: 'CapacityControl',
  events: ['Setup', 'SetupUnreg'],
  config: [limits],
  create: ({ config, volumes }) => ({
    check(request) {
      const { grant } = request;
      const limit = grant.release ? undefined : limitFor(request, config.get(limits));
      if (!limit) return OK;
      if (volumes.countOf(limit.id) < limit.maximum) {
        grant.release = volumes.add(limit.id);
        grant.volume = { id: limit.id, maximum: limit.maximum };
        return OK;
      }
      grant.cause = Cause.noCircuitAvailable;
      grant.isOverLimit = true;
      return fail(`${limit.id} already has ${limit.maximum} calls`);
    },
    describe: () => capacityLines(config, volumes),
  }),
};
