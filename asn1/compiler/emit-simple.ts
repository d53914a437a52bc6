/** Types that one call to the runtime reads or writes, and that are therefore written in line wherever they are used. */
import { identifier, type Usage } from './code.js';
import {
  type EnumeratedType,
  type IntegerType,
  type ListType,
  membersOf,
  type Range,
  type Reference,
  type StructuredType,
  type TextType,
  type Type,
} from './model.js';

export type SimpleType = Exclude<Type, ListType | StructuredType | Reference>;

/** Declares a constant of the module, and returns its name. */
export type Constant = (initializer: string) => string;

/** Stands for MAX in a size. Beyond any message, and small enough for V8 to keep it an integer. */
const NO_LIMIT = 2 ** 30 - 1;

export function sizeArguments({ min, max }: Range): number[] {
  return [min, Math.min(max, NO_LIMIT)];
}

function call(type: string, method: string, ...args: (string | number)[]): Usage {
  return {
    type,
    read: `r.${method}(${args.join(', ')})`,
    write: (value) => `w.${method}(${[value, ...args].join(', ')});`,
  };
}

function useRootInteger({ min, max }: Range): Usage {
  if (min === -Infinity) return call('number | bigint', 'anyInteger');
  if (max === Infinity) return call('number', 'integerFrom', min);
  return call('number', max - min < 65_536 ? 'integer' : 'wideInteger', min, max);
}

function useInteger(type: IntegerType): Usage {
  const root = useRootInteger(type);
  if (!type.extensible) return root;
  return {
    type: 'number',
    read: `(r.boolean() ? r.extendedInteger() : ${root.read})`,
    write: (value) => `if (w.inRoot(${value}, ${type.min}, ${type.max})) ${root.write(value)}`,
  };
}

function useEnumerated(type: EnumeratedType, constant: Constant): Usage {
  const literals = membersOf(type).map((name) => `'${identifier(name)}'`);
  const names = constant(`[${literals.join(', ')}] as const`);
  if (!type.extensible) return call(literals.join(' | '), 'enumerated', names, type.root.length);
  return call([...literals, 'number'].join(' | '), 'extensibleEnumerated', names, type.root.length);
}

function useText({ base, size, alphabet }: TextType, constant: Constant): Usage {
  if (!alphabet) return call('string', base === 'BMPString' ? 'bmpText' : 'octetText', ...sizeArguments(size));
  const table = constant(`new per.Alphabet(${JSON.stringify(alphabet)})`);
  return call('string', 'restrictedText', ...sizeArguments(size), table);
}

export function useSimple(type: SimpleType, constant: Constant): Usage {
  switch (type.kind) {
    case 'null':
      return { ...call('true', 'null'), read: '(true as const)' };
    case 'boolean':
      return call('boolean', 'boolean');
    case 'objectIdentifier':
      return call('string', 'objectIdentifier');
    case 'octets':
      return call('Buffer', 'octets', ...sizeArguments(type.size));
    case 'bits':
      return call('per.BitString', 'bitString', ...sizeArguments(type.size));
    case 'integer':
      return useInteger(type);
    case 'enumerated':
      return useEnumerated(type, constant);
    case 'text':
      return useText(type, constant);
  }
}
