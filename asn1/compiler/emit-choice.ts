import { block, type Implementation, type Member, tracked, writeOpenType } from './code.js';
import { type Extensible, membersOf, resolve } from './model.js';

const isNull = (member: Member): boolean => resolve(member.type).kind === 'null';

function literal(member: Member, value: string): string {
  return isNull(member) ? `{ kind: '${member.key}' }` : `{ kind: '${member.key}', value: ${value} }`;
}

const writeValue = (member: Member): string => (isNull(member) ? '' : member.usage.write('v.value'));

function readAddition(member: Member, index: number): string {
  const value = isNull(member) ? '' : `const value = ${member.usage.read}; `;
  const read = `const outer = r.open(); ${value}r.close(outer);`;
  return `case ${index}: { at = '${member.key}'; ${read} return ${literal(member, 'value')}; }`;
}

/** X.691 clause 23. */
export function implementChoice(members: Extensible<Member>): Implementation {
  const { root, additions, extensible } = members;
  const last = root.length - 1;
  const ifExtensible = (...lines: string[]): string[] => (extensible ? lines : []);

  const variants = membersOf(members).map((member) => literal(member, member.usage.type));
  const type = [...variants, ...ifExtensible('per.UnknownAlternative')].map((variant) => `\n  | ${variant}`).join('');

  const readExtension = block('if (r.boolean())', [
    'const index = r.extensionIndex();',
    ...block('switch (index)', [...additions.map(readAddition), 'default: return r.unknownAlternative(index);']),
  ]);
  const readRoot = root.map((member, index) => {
    const label = index === last ? 'default' : `case ${index}`;
    return `${label}: at = '${member.key}'; return ${literal(member, member.usage.read)};`;
  });
  const read = tracked([...ifExtensible(...readExtension), ...block(`switch (r.choiceIndex(${last}))`, readRoot)]);

  const cases = [
    ...root.map((member, index) => {
      return `case '${member.key}': w.choiceIndex(${index}, ${last}, ${extensible}); ${writeValue(member)} return;`;
    }),
    ...additions.map((member, index) => {
      return `case '${member.key}': { w.extensionIndex(${index}); ${writeOpenType(writeValue(member))} return; }`;
    }),
    ...ifExtensible(`case '$unknown': w.unknownAlternative(v, ${additions.length}); return;`),
    'default: throw per.noSuchAlternative();',
  ];
  const write = ['w.expectObject(v);', ...tracked(['at = v.kind;', ...block('switch (v.kind)', cases)])];
  return { type, read, write };
}
