/** Random values of any ASN.1 type, in the form that the codecs use. */
import fc from 'fast-check';
import { identifier } from '../../asn1/compiler/code.js';
import {
  type IntegerType,
  membersOf,
  type Range,
  resolve,
  type StructuredType,
  type TextType,
  type Type,
} from '../../asn1/compiler/model.js';

type Values = fc.Arbitrary<unknown>;

const LETTERS = 'ABCXYZabcxyz0189';
const SIZE_SPREAD = 24;
const LIST_SPREAD = 2;

const narrowed = ({ min, max }: Range, spread: number) => ({ minLength: min, maxLength: Math.min(max, min + spread) });
const exact = (value: bigint) => (Number.isSafeInteger(Number(value)) ? Number(value) : value);

function octets(size: Range, lowest = 0): fc.Arbitrary<Buffer> {
  return fc.uint8Array({ ...narrowed(size, SIZE_SPREAD), min: lowest }).map((bytes) => Buffer.from(bytes));
}

function bitStrings(size: Range): Values {
  const { minLength, maxLength } = narrowed(size, 8 * SIZE_SPREAD);
  return fc.tuple(fc.integer({ min: minLength, max: maxLength }), octets({ min: 1, max: 8 })).map(([length, fill]) => {
    const bytes = Buffer.alloc(Math.ceil(length / 8), fill);
    if (length % 8) bytes[bytes.length - 1] &= 0xff00 >> (length % 8);
    return { length, bytes };
  });
}

export interface ValueOptions {
  /** Include extensions that the type does not describe. */
  readonly unknown?: boolean;
  /** Keep to what a display can show faithfully: letters, digits, no NUL, and 31 bits for an unconstrained number. */
  readonly plain?: boolean;
}

export class ValueSource {
  readonly #cache = new Map<Type, Values[]>();

  constructor(private readonly options: ValueOptions = {}) {}

  /** Below `depth` levels, values are as small as the type allows, which ends any recursion. */
  of(type: Type, depth: number): Values {
    const resolved = resolve(type);
    const level = Math.max(depth, 0);
    const byLevel = this.#cache.get(resolved) ?? [];
    this.#cache.set(resolved, byLevel);
    byLevel[level] ??= this.#build(resolved, level);
    return byLevel[level];
  }

  #build(type: ReturnType<typeof resolve>, depth: number): Values {
    switch (type.kind) {
      case 'null':
        return fc.constant(true);
      case 'boolean':
        return fc.boolean();
      case 'integer':
        return this.#integers(type);
      case 'enumerated': {
        const unknown = this.options.unknown && type.extensible ? [type.additions.length, 300] : [];
        return fc.constantFrom<unknown>(...membersOf(type).map(identifier), ...unknown);
      }
      case 'objectIdentifier':
        return this.#objectIdentifiers();
      case 'octets':
        return octets(type.size, this.options.plain ? 1 : 0);
      case 'bits':
        return bitStrings(type.size);
      case 'text':
        return this.#texts(type);
      case 'list': {
        const lengths = narrowed(type.size, depth > 0 ? LIST_SPREAD : 0);
        return lengths.maxLength === 0 ? fc.constant([]) : fc.array(this.of(type.element, depth - 1), lengths);
      }
      case 'sequence':
        return this.#sequences(type, depth);
      case 'choice':
        return this.#choices(type, depth);
    }
  }

  #integers({ min, max, extensible }: IntegerType): Values {
    const limit = this.options.plain ? 2n ** 31n - 1n : 2n ** 70n;
    if (min === -Infinity) return fc.bigInt(-limit, limit).map(exact);
    const top = Math.min(max, 2 ** 50);
    const beyond = extensible ? [fc.integer({ min: max + 1 })] : [];
    return fc.oneof(fc.bigInt(BigInt(min), BigInt(top)).map(Number), fc.constantFrom(min, top), ...beyond);
  }

  #objectIdentifiers(): Values {
    const arc = fc.bigInt(0n, this.options.plain ? 2n ** 20n : 2n ** 70n);
    const roots = this.options.plain ? ['1.39'] : ['0.0', '1.39', '2.0', '2.999'];
    return fc
      .tuple(fc.constantFrom(...roots), fc.array(arc, { minLength: 1, maxLength: 5 }))
      .map(([root, arcs]) => [root, ...arcs].join('.'));
  }

  #texts({ base, size, alphabet }: TextType): Values {
    const wide = base === 'BMPString' && !this.options.plain ? '\0é漢\ud800\uffff' : '';
    return fc.string({ unit: fc.constantFrom(...(alphabet ?? LETTERS + wide)), ...narrowed(size, SIZE_SPREAD) });
  }

  #unknownAdditions(type: StructuredType) {
    const first = type.additions.length;
    return fc.record(
      { index: fc.integer({ min: first, max: first + 80 }), value: octets({ min: 0, max: 4 }) },
      { noNullPrototype: true },
    );
  }

  #sequences(type: StructuredType, depth: number): Values {
    const required = type.root.filter((field) => !field.optional);
    const fields = depth > 0 ? membersOf(type) : required;
    const model = Object.fromEntries(fields.map((field) => [identifier(field.name), this.of(field.type, depth - 1)]));
    if (this.options.unknown && type.extensible && depth > 0) {
      model.$unknown = fc
        .uniqueArray(this.#unknownAdditions(type), { minLength: 1, maxLength: 3, selector: ({ index }) => index })
        .map((additions) => additions.toSorted((a, b) => a.index - b.index));
    }
    return fc.record(model, { requiredKeys: required.map(({ name }) => identifier(name)), noNullPrototype: true });
  }

  #choices(type: StructuredType, depth: number): Values {
    const alternatives: Values[] = (depth > 0 ? membersOf(type) : type.root.slice(0, 1)).map((member) => {
      return this.of(member.type, depth - 1).map((value) => alternative(member, value));
    });
    if (this.options.unknown && type.extensible) {
      alternatives.push(this.#unknownAdditions(type).map((addition) => ({ kind: '$unknown', ...addition })));
    }
    return fc.oneof(...alternatives);
  }
}

export function alternative(member: { name: string; type: Type }, value: unknown): object {
  const kind = identifier(member.name);
  return resolve(member.type).kind === 'null' ? { kind } : { kind, value };
}
