/** A seeded xorshift generator. `name` keeps the targets of one seed apart. */
export function randomSource(seed: number, name = '') {
  let state = [...name].reduce((sum, letter) => Math.imul(sum ^ letter.charCodeAt(0), 0x9e3779b1), seed) || 1;
  const below = (count: number) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return Math.floor(((state >>> 0) / 2 ** 32) * count);
  };
  return {
    below,
    oneIn: (count: number) => below(count) === 0,
    pick: <T>(list: readonly T[]): T => list[below(list.length)],
    bytes(length: number) {
      const pattern = Buffer.from(Array.from({ length: Math.min(length, 300) }, () => below(256)));
      return length > 300 ? Buffer.alloc(length, pattern) : pattern;
    },
  };
}

export type Random = ReturnType<typeof randomSource>;

/** Turns `[weight, item]` pairs into a list to pick from. */
export const weighted = (pairs) => pairs.flatMap(([weight, item]) => Array(weight).fill(item));
