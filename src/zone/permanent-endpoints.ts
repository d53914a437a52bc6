import { OperatorError } from '../base/errors.js';
import { defineRules } from '../config/declare.js';
import type { Origin } from '../config/diagnostics.js';
import { alias, hostAndPort, list } from '../config/values.js';
import { hostSettings } from '../net/host.js';
import type { HostAndPort } from '../protocol/address.js';
import type { Alias } from '../protocol/alias.js';
import { type PrefixRule, prefixRules } from './prefix-rules.js';

export interface PermanentEndpoint extends HostAndPort {
  /** Identifies it across reloads. */
  readonly key: string;
  readonly aliases: readonly Alias[];
  /** Undefined for a terminal. */
  readonly prefixes: readonly PrefixRule[] | undefined;
  readonly origin: Origin;
}

export const permanentEndpoints = defineRules('RasSrv::PermanentEndpoints', {
  form: ['HOST[:PORT]', 'ALIAS,...[;PREFIX[:=PRIORITY],...]'],
  description: 'An endpoint that is always registered. With the ";" it is a gateway.',
  create: async (reader) => ({
    address: hostAndPort((await reader.get(hostSettings)).endpointPort),
    byKey: new Map<string, PermanentEndpoint>(),
  }),
  add({ address, byKey }, entry) {
    const { host, port } = address.parse(entry.key);
    const key = `${host} ${port}`;
    const earlier = byKey.get(key);
    if (earlier) throw new OperatorError(`line ${earlier.origin.line} already has an endpoint at this address`);
    // GnuGk 5 allows a third field, with the vendor's name.
    const [names = '', prefixText] = entry.value.split(';');
    const aliases = list(alias).parse(names);
    if (aliases.length === 0) throw new OperatorError('expected at least one alias');
    const prefixes = prefixText === undefined ? undefined : prefixRules.parse(prefixText);
    byKey.set(key, { key, host, port, aliases, prefixes, origin: entry });
  },
});
