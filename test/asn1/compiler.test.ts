import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { describe, expect, it, onTestFinished } from 'vitest';
import { loadModules, readModules } from '../../asn1/compiler/load.js';
import { CompileError } from '../../asn1/compiler/model.js';
import { decode, encode } from '../../src/per/index.js';
import { compile, compileTypes, moduleOf, projectSources } from '../support/asn1-schemas.js';

describe('a fault is reported by file and line', () => {
  it.each([
    ['A ::= SEQUENCE {\n a [0] NULL }', '2: unexpected character ['],
    ['A ::= SEQUENCE {\n a NULL\n b NULL }', '3: expected , or }, found b'],
    ['A ::= SEQUENCE { a BOOLEAN DEFAULT TRUE }', '1: expected , or }, found DEFAULT'],
    ['A ::= CHOICE { a NULL OPTIONAL }', '1: expected , or }, found OPTIONAL'],
    ['A ::= SEQUENCE { ..., a NULL, ... }', '1: expected a name that starts in lower case, found ...'],
    ['A ::= SET { a NULL }', '1: expected OF, found {'],
    ['-- a comment\n\na ::= NULL', '3: expected a type, found a'],
    ['A ::= NULL END B', '1: expected nothing after END, found B'],
    ['A ::= CHOICE { ... }', '1: there is nothing to choose from'],
    ['A ::= INTEGER (5..4)', '1: the range 5..4 is empty'],
    ['A ::= INTEGER (0..18446744073709551615)', '1: 18446744073709551615 is too large'],
    ['A ::= OCTET STRING (SIZE (-1..4))', '1: a size cannot be negative'],
    ['A ::= OCTET STRING (SIZE (1..4, ...))', '1: expected ), found ,'],
    ['A ::= IA5String (SIZE (1)) (SIZE (2))', '1: the constraint is given twice'],
    ['A ::= IA5String (FROM ("aa"))', '1: an alphabet needs two or more ASCII characters'],
    ['A ::= BMPString (FROM ("ab"))', '1: this constraint on BMPString is not supported'],
    ['A ::= ENUMERATED { a(1), b(0) }', '1: list the values in ascending order'],
    ['A ::= ENUMERATED { a, ..., a }', '1: a appears twice'],
    ['A ::= NULL\nA ::= NULL', '2: A appears twice'],
    ['A ::= SEQUENCE { a NULL, ...,\n a NULL }', '2: a appears twice'],
    ['A ::= SEQUENCE OF\n Missing', '2: Missing is not defined'],
    ['A ::= B\nB ::= A', '1: A is defined by itself'],
    ['A ::= SEQUENCE { a A }', '1: A has no finite value'],
    ['A ::= NULL\nB ::= A (SIZE (1))', '2: A cannot be given a size'],
    ['A ::= IA5String (SIZE (1..4))\nB ::= A (SIZE (5))', '2: A has no such size'],
    ['A ::= NULL\nB ::= SEQUENCE { COMPONENTS OF A }', '2: A is not a SEQUENCE of this module'],
    ['A ::= SEQUENCE { COMPONENTS OF A }', '1: A includes itself'],
    ['IMPORTS A FROM NOWHERE;', '1: there is no module NOWHERE'],
    ['IMPORTS\n A FROM OTHER;', '2: OTHER does not define A'],
    ['IMPORTS B FROM OTHER;\nB ::= NULL', '2: B appears twice'],
  ])('%j', (body, message) => {
    const attempt = () => loadModules([moduleOf(body), moduleOf('B ::= NULL', 'other')]);
    expect(attempt).toThrow(CompileError);
    expect(attempt).toThrow(`sample.asn:${message}`);
  });

  it('in the topic file that has it', () => {
    const directory = mkdtempSync(join(tmpdir(), 'nodegk-asn1-'));
    onTestFinished(() => rmSync(directory, { recursive: true }));
    mkdirSync(join(directory, 'sample'));
    writeFileSync(join(directory, 'sample.asn'), moduleOf('A ::= B').main.text);
    writeFileSync(join(directory, 'sample/topic.asn'), 'B ::= A2\nA2 ::= SEQUENCE {');
    expect(() => loadModules(readModules(directory))).toThrow(/sample.topic\.asn:2: .* found the end of the file$/);
  });
});

describe('what compiles', () => {
  const codecs = compile(`
    Header ::= SEQUENCE { first-field BOOLEAN, default BOOLEAN OPTIONAL, ..., later BOOLEAN }
    With-Header ::= SEQUENCE { COMPONENTS OF Header, -- a comment that ends -- last BOOLEAN }
    Letters ::= IA5String (FROM ("dcba"))
    Pair ::= Letters (SIZE (2))
    Nothing ::= NULL
    Either ::= CHOICE { nothing Nothing, pair Pair }`);

  it('COMPONENTS OF brings the root and leaves the additions', async () => {
    const { With_Header } = await codecs;
    expect(decode(With_Header, Buffer.from([0xf0]))).toStrictEqual({ first_field: true, default: true, last: true });
  });

  it('a size narrows a named string and keeps its alphabet', async () => {
    expect(encode((await codecs).Pair, 'db')).toEqual(Buffer.from([0b1101_0000]));
  });

  it('an alternative that is NULL by another name has no value', async () => {
    expect(decode((await codecs).Either, Buffer.from([0]))).toStrictEqual({ kind: 'nothing' });
  });

  it('a module uses the types of another', async () => {
    const [list] = await compileTypes(
      moduleOf('IMPORTS Item FROM OTHER; List ::= SEQUENCE OF Item'),
      moduleOf('Item ::= SEQUENCE { flag Flag } Flag ::= BOOLEAN', 'other'),
    );
    expect(encode(list.codec, [{ flag: false }, { flag: true }]).toString('hex')).toBe('0240');
  });
});

it('H.225.0 does not load the whole of H.245', () => {
  const modules = loadModules(projectSources());
  const loaded = new Set(modules.filter(({ stem }) => stem === 'h225'));
  for (const { imports } of loaded) {
    for (const module of modules) if (imports.some(({ from }) => from === module.name)) loaded.add(module);
  }
  expect([...loaded].map(({ stem }) => stem).sort()).toEqual(['h225', 'h235', 'h245-common']);
});
