import { checked, type ValueType } from '../../config/values.js';
import { parseNetwork } from '../../protocol/ip.js';
import type { NetworkKey } from '../../protocol/network-table.js';

const named = checked('IP, IP/LENGTH, IP/MASK or any', parseNetwork);

/** A network, or one of the words that GnuGk's sections have for every address. */
export const networkOrAny: ValueType<NetworkKey> = {
  name: named.name,
  parse: (text) => (/^(any|all|\*|0\/0)$/i.test(text) ? undefined : named.parse(text)),
};
