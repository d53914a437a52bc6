import { leastBits } from './analysis.js';
import { block, type Implementation, indent, type Member, tracked, writeOpenType } from './code.js';
import type { Extensible } from './model.js';

/** The most bits that the runtime reads or writes at once. */
const WORD_BITS = 24;

/** Up to WORD_BITS presence bits, held in one variable; the first member has the highest. */
interface Word {
  readonly variable: string;
  readonly first: number;
  readonly members: readonly Member[];
}

function wordsOf(members: readonly Member[], prefix: string): Word[] {
  return Array.from({ length: Math.ceil(members.length / WORD_BITS) }, (_, index) => {
    const first = index * WORD_BITS;
    return { variable: `${prefix}${index}`, first, members: members.slice(first, first + WORD_BITS) };
  });
}

const maskOf = (word: Word, member: Member): number => 1 << (word.members.length - 1 - word.members.indexOf(member));

/** The prefix keeps a field such as `default` from being a keyword. */
const local = (member: Member): string => `_${member.key}`;

function presenceTest(words: readonly Word[], member: Member): string | undefined {
  const word = words.find(({ members }) => members.includes(member));
  return word && `${word.variable} & ${maskOf(word, member)}`;
}

function gatherWord(word: Word): string {
  const bits = word.members.map((member) => `(${local(member)} === undefined ? 0 : ${maskOf(word, member)})`);
  return `const ${word.variable} = ${bits.join(' | ')};`;
}

const writeWord = (word: Word): string => `w.bits(${word.variable}, ${word.members.length});`;

function readAdditions(additions: readonly Member[], words: readonly Word[]): string[] {
  const readAddition = (member: Member): string => {
    // An addition that is marked present but has no octets is taken as absent, unless its type needs none.
    const guard = leastBits(member.type) > 0 ? 'if (r.remaining() > 0) ' : '';
    const read = `const outer = r.open(); ${guard}v.${member.key} = ${member.usage.read}; r.close(outer);`;
    return `if (${presenceTest(words, member)}) { at = '${member.key}'; ${read} }`;
  };
  return block('if (extended)', [
    "at = '';",
    'const length = r.bitmapLength();',
    'const bitmap = r.skip(length);',
    ...words.map((word) => {
      return `const ${word.variable} = r.bitmapBits(bitmap, length, ${word.first}, ${word.members.length});`;
    }),
    ...additions.map(readAddition),
    "at = '$unknown';",
    `if (length > ${additions.length}) v.$unknown = r.unknownAdditions(bitmap, length, ${additions.length});`,
  ]);
}

function writeAdditions(additions: readonly Member[], words: readonly Word[]): string[] {
  return block('if (extended)', [
    "at = '$unknown';",
    `w.bitmapLength(${additions.length}, unknown);`,
    ...words.map(writeWord),
    `if (unknown !== undefined) w.unknownBitmap(${additions.length}, unknown);`,
    ...additions.map((member) => {
      const write = writeOpenType(member.usage.write(local(member)));
      return `if (${local(member)} !== undefined) { at = '${member.key}'; ${write} }`;
    }),
    'if (unknown !== undefined) w.unknownAdditions(unknown);',
  ]);
}

function declare({ root, additions, extensible }: Extensible<Member>): string {
  const optional = (key: string, type: string): string => `${key}?: ${type} | undefined;`;
  const fields = [
    ...root.map(({ key, usage, optional: may }) => (may ? optional(key, usage.type) : `${key}: ${usage.type};`)),
    ...additions.map(({ key, usage }) => optional(key, usage.type)),
    ...(extensible ? [optional('$unknown', 'per.UnknownAddition[]')] : []),
  ];
  return ['{', ...indent(fields), '}'].join('\n');
}

/** X.691 clause 19. A decoded value has every property, so that all values of a type share one shape in V8. */
export function implementSequence(name: string, members: Extensible<Member>): Implementation {
  const { root, additions, extensible } = members;
  const optionals = root.filter((member) => member.optional);
  const rootWords = wordsOf(optionals, 'present');
  const additionWords = wordsOf(additions, 'added');
  const ifExtensible = (...lines: string[]): string[] => (extensible ? lines : []);

  const properties = [
    ...root.map((member) => `${member.key}: ${local(member)}`),
    ...additions.map((member) => `${member.key}: undefined`),
    ...ifExtensible('$unknown: undefined'),
  ];
  const read = tracked([
    ...ifExtensible('const extended = r.boolean();'),
    ...rootWords.map((word) => `const ${word.variable} = r.bits(${word.members.length});`),
    ...root.map((member) => {
      const test = presenceTest(rootWords, member);
      const value = test ? `${test} ? ${member.usage.read} : undefined` : member.usage.read;
      return `at = '${member.key}'; const ${local(member)} = ${value};`;
    }),
    `const v: ${name} = { ${properties.join(', ')} };`,
    ...ifExtensible(...readAdditions(additions, additionWords)),
    'return v;',
  ]);

  const extendedTests = additionWords.map((word) => `${word.variable} !== 0`);
  const write = [
    'w.expectObject(v);',
    ...[...optionals, ...additions].map((member) => `const ${local(member)} = v.${member.key};`),
    ...[...rootWords, ...additionWords].map(gatherWord),
    ...ifExtensible(
      'const unknown = v.$unknown;',
      `const extended = ${[...extendedTests, '(unknown !== undefined && unknown.length > 0)'].join(' || ')};`,
      'w.bits(extended ? 1 : 0, 1);',
    ),
    ...rootWords.map(writeWord),
    ...tracked([
      ...root.map((member) => {
        const step = `at = '${member.key}'; ${member.usage.write(member.optional ? local(member) : `v.${member.key}`)}`;
        return member.optional ? `if (${local(member)} !== undefined) { ${step} }` : step;
      }),
      ...ifExtensible(...writeAdditions(additions, additionWords)),
    ]),
  ];
  return { type: declare(members), read, write };
}
