import { ipToBytes, type Network } from './ip.js';

/** Undefined stands for every address of either family. */
export type NetworkKey = Network | undefined;

function keyOf(bytes: Buffer, prefixLength: number): string {
  const bits = BigInt(`0x${bytes.toString('hex')}`) >> BigInt(8 * bytes.length - prefixLength);
  return `${bytes.length} ${prefixLength} ${bits.toString(16)}`;
}

/** Values by IP network. A lookup costs one probe for each prefix length in use. */
export class NetworkTable<Value> {
  readonly #values = new Map<string, Value>();
  /** Longest first. */
  #prefixLengths: number[] = [];

  /** The network's value, created if it has none. */
  open(network: NetworkKey, create: () => Value): Value {
    const key = network ? keyOf(network.bytes, network.prefixLength) : '';
    const value = this.#values.get(key) ?? create();
    this.#values.set(key, value);
    if (network && !this.#prefixLengths.includes(network.prefixLength)) {
      this.#prefixLengths = [...this.#prefixLengths, network.prefixLength].sort((a, b) => b - a);
    }
    return value;
  }

  /** The value of the smallest network that holds `ip`. */
  closest(ip: string): Value | undefined {
    if (this.#values.size === 0) return undefined;
    const bytes = ipToBytes(ip);
    for (const length of this.#prefixLengths) {
      const value = length <= 8 * bytes.length ? this.#values.get(keyOf(bytes, length)) : undefined;
      if (value !== undefined) return value;
    }
    return this.#values.get('');
  }
}
