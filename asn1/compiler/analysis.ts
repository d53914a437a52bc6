import { type Definition, type Range, referencesIn, resolve, type Type, targetOf } from './model.js';

/** The width of a bit-field that tells `count` values apart. */
export function widthFor(count: number): number {
  return (count - 1).toString(2).replace(/^0$/, '').length;
}

function leastBitsOfNumber({ min, max }: Range): number {
  return max - min < 256 ? widthFor(max - min + 1) : 8;
}

/** No encoding of `type` is shorter. It is 0 only if an encoding can be empty. */
export function leastBits(type: Type, enclosing: readonly Type[] = []): number {
  const resolved = resolve(type);
  if (enclosing.includes(resolved)) return 0;
  const inner = (child: Type): number => leastBits(child, [...enclosing, resolved]);
  switch (resolved.kind) {
    case 'null':
      return 0;
    case 'boolean':
      return 1;
    case 'objectIdentifier':
      return 8;
    case 'integer':
      return Number(resolved.extensible) + leastBitsOfNumber(resolved);
    case 'enumerated':
      return Number(resolved.extensible) + Math.min(7, widthFor(resolved.root.length));
    case 'octets':
      return leastBitsOfNumber(resolved.size) + resolved.size.min * 8;
    case 'bits':
    case 'text':
      return leastBitsOfNumber(resolved.size) + resolved.size.min;
    case 'list':
      return leastBitsOfNumber(resolved.size) + (resolved.size.min && resolved.size.min * inner(resolved.element));
    case 'sequence':
      return resolved.root.reduce((sum, field) => sum + (field.optional ? 1 : inner(field.type)), +resolved.extensible);
    case 'choice': {
      const root = Math.min(8, widthFor(resolved.root.length)) + Math.min(...resolved.root.map((a) => inner(a.type)));
      // An addition takes seven bits of index and a length.
      return resolved.extensible ? 1 + Math.min(root, 15) : root;
    }
  }
}

/** Whether a value of the type can hold another, so that a peer chooses how deep decoding goes. */
export function isRecursive(definition: Definition): boolean {
  const reachable = new Set(referencesIn(definition.type).map(targetOf));
  for (const { type } of reachable) {
    for (const reference of referencesIn(type)) reachable.add(targetOf(reference));
  }
  return reachable.has(definition);
}
