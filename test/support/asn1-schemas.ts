/** ASN.1 modules together with their codecs: the project's own, and ones that a test writes. */
import { mkdirSync, mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { identifier } from '../../asn1/compiler/code.js';
import { emitModule } from '../../asn1/compiler/emit-module.js';
import { loadModules, type ModuleSources, readModules } from '../../asn1/compiler/load.js';
import type { Module, Type } from '../../asn1/compiler/model.js';
import type { Codec } from '../../src/per/index.js';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

export type Codecs = Record<string, Codec<unknown>>;

export interface NamedType {
  readonly module: Module;
  readonly name: string;
  readonly type: Type;
  readonly codec: Codec<unknown>;
}

export const projectSources = (): ModuleSources[] => readModules(join(ROOT, 'asn1'));

async function importTypes(modules: Module[], directory: string): Promise<NamedType[]> {
  const types: NamedType[] = [];
  for (const module of modules) {
    const codecs: Codecs = await import(join(directory, `${module.stem}.ts`));
    types.push(
      ...module.definitions.map(({ name, type }) => ({ module, name, type, codec: codecs[identifier(name)] })),
    );
  }
  return types;
}

/** Every type in asn1/, with the codec that `npm run generate` made of it. */
export function projectTypes(): Promise<NamedType[]> {
  return importTypes(loadModules(projectSources()), join(ROOT, 'src/protocol/generated'));
}

/** A module `stem`.asn, named in capitals, whose first line is the first line of `body`. */
export function moduleOf(body: string, stem = 'sample'): ModuleSources {
  const text = `${stem.toUpperCase()} DEFINITIONS AUTOMATIC TAGS ::= BEGIN ${body}\nEND\n`;
  return { stem, main: { file: `${stem}.asn`, text }, topics: [] };
}

export async function compileTypes(...sources: ModuleSources[]): Promise<NamedType[]> {
  const modules = loadModules(sources);
  mkdirSync(join(ROOT, 'build'), { recursive: true });
  const directory = mkdtempSync(join(ROOT, 'build/asn1-test-'));
  try {
    for (const module of modules) {
      writeFileSync(join(directory, `${module.stem}.ts`), emitModule(module, modules, '../../src/per/runtime.js'));
    }
    return await importTypes(modules, directory);
  } finally {
    rmSync(directory, { recursive: true });
  }
}

export async function compile(body: string): Promise<Codecs> {
  return Object.fromEntries((await compileTypes(moduleOf(body))).map(({ codec }) => [codec.name, codec]));
}

/** `prefix0 TYPE, prefix1 TYPE, ...` */
export function numbered(count: number, prefix: string, type = ''): string {
  return Array.from({ length: count }, (_, index) => `${prefix}${index} ${type}`).join(', ');
}

/**
 * The boundaries in X.691 that the H.323 modules leave untried, between flags that upset the alignment. Two are left
 * to the fixed vectors, because Erlang/OTP 25 departs from the standard there: a fixed character string of exactly
 * 16 bits (30.5.6), and a bitmap of more than 64 additions (11.9.3.4).
 */
export const BOUNDARY_MODULE = moduleOf(
  [
    'INTEGER (5)',
    'INTEGER (-3..251)',
    'INTEGER (-3..252)',
    'INTEGER (-3..253)',
    'INTEGER (1..65536)',
    'INTEGER (0..65536)',
    'INTEGER (-1..1099511627776)',
    'INTEGER (-7..MAX)',
    'INTEGER (0..7, ...)',
    'ENUMERATED { a, b, c }',
    `ENUMERATED { a, ..., ${numbered(70, 'e')} }`,
    'OCTET STRING (SIZE (2))',
    'OCTET STRING (SIZE (3))',
    'OCTET STRING (SIZE (1..2))',
    'OCTET STRING (SIZE (1..65536))',
    'BIT STRING (SIZE (16))',
    'BIT STRING (SIZE (17))',
    'BIT STRING (SIZE (1..9))',
    'IA5String (SIZE (1))',
    'IA5String (SIZE (3))',
    'IA5String (SIZE (1..3))',
    'BMPString (SIZE (2))',
    'VisibleString (SIZE (1..9))',
    'IA5String (SIZE (1..20)) (FROM ("ab"))',
    'IA5String (SIZE (5)) (FROM ("abc"))',
    'IA5String (FROM ("abcde"))',
    'SEQUENCE (SIZE (3)) OF BOOLEAN',
    'SEQUENCE OF NULL',
    `SEQUENCE { ${numbered(50, 'f', 'BOOLEAN OPTIONAL')} }`,
    `SEQUENCE { ..., ${numbered(33, 'f', 'BOOLEAN OPTIONAL')} }`,
    `SEQUENCE { ..., ${numbered(64, 'f', 'NULL OPTIONAL')} }`,
    `CHOICE { ${numbered(256, 'c', 'NULL')} }`,
    `CHOICE { a NULL, ..., ${numbered(70, 'c', 'BOOLEAN')} }`,
  ]
    .map((type, index) => `Case${index} ::= SEQUENCE { before BOOLEAN, it ${type}, after BOOLEAN }`)
    .join('\n'),
  'boundaries',
);
