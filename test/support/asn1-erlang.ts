/** Erlang's ASN.1 compiler, as a second implementation of aligned PER. */
import { execFile } from 'node:child_process';
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { identifier } from '../../asn1/compiler/code.js';
import type { ModuleSources } from '../../asn1/compiler/load.js';
import { membersOf, resolve, type Type } from '../../asn1/compiler/model.js';
import { parseModule } from '../../asn1/compiler/parse.js';
import type { NamedType } from './asn1-schemas.js';

/** The optimiser would take minutes over the H.245 codecs. */
const COMPILE_OPTIONS = '[per, maps, no_copt, no_ssa_opt, no_postopt]';

const ENCODE_CASES = `
  {ok, Cases} = file:consult("cases"),
  Encode = fun({Module, Type, Value}) ->
    case Module:encode(Type, Value) of
      {ok, Bytes} -> [string:lowercase(binary:encode_hex(Bytes)), $\\n];
      Error -> io_lib:format("~0P~n", [Error, 12])
    end
  end,
  ok = file:write_file("encodings", lists:map(Encode, Cases))`;

async function evaluate(directory: string, expressions: string): Promise<void> {
  const options = { cwd: directory, env: { ...process.env, ERL_CRASH_DUMP_SECONDS: '0' } };
  await promisify(execFile)('erl', ['-noshell', '-eval', `${expressions}, halt().`], options).catch((error) => {
    throw new Error(`${error.message}\n${error.stdout}`);
  });
}

/** A value as the `maps` option of asn1ct has it. */
function toTerm(declared: Type, value): string {
  const type = resolve(declared);
  switch (type.kind) {
    case 'null':
      return "'NULL'";
    case 'boolean':
    case 'integer':
      return String(value);
    case 'enumerated':
      return `'${membersOf(type).find((name) => identifier(name) === value)}'`;
    case 'objectIdentifier':
      return `{${value.replaceAll('.', ',')}}`;
    case 'octets':
      return `<<${value.join(',')}>>`;
    case 'bits': {
      const segments = [...value.bytes].map((byte, index) => {
        const width = Math.min(8, value.length - index * 8);
        return `${byte >> (8 - width)}:${width}`;
      });
      return `<<${segments.join(',')}>>`;
    }
    case 'text': {
      const codes = value.split('').map((character) => character.charCodeAt(0));
      return `[${codes.map((code) => (code > 255 ? `{0,0,${code >> 8},${code & 255}}` : code)).join(',')}]`;
    }
    case 'list':
      return `[${value.map((element) => toTerm(type.element, element)).join(',')}]`;
    case 'sequence': {
      const present = membersOf(type).filter(({ name }) => value[identifier(name)] !== undefined);
      return `#{${present.map((field) => `'${field.name}'=>${toTerm(field.type, value[identifier(field.name)])}`)}}`;
    }
    case 'choice': {
      const [chosen] = membersOf(type).filter(({ name }) => identifier(name) === value.kind);
      return `{'${chosen.name}',${toTerm(chosen.type, value.value)}}`;
    }
  }
}

/** The text of a SEQUENCE's components, up to its extension marker. */
function rootText(module: string, name: string): string {
  const body = module.split(`\n${name} ::= SEQUENCE {`)[1];
  let depth = 0;
  for (const { 0: token, index } of body.matchAll(/[{}]|,\s*\.\.\./g)) {
    if (token === '{') depth++;
    else if (depth === 0) return body.slice(0, index);
    else if (token === '}') depth--;
  }
  throw new Error(`${name} does not end`);
}

/** asn1ct tags included components before it includes them, against X.680 25.7, and then finds the tags repeated. */
function spellOutInclusions(text: string, module = text): string {
  return text.replace(/COMPONENTS OF ([\w-]+)/g, (_, name) => spellOutInclusions(rootText(module, name), module));
}

/** Erlang reads the text of the modules, so that our parser has no say in what it compiles. */
export async function compileWithErlang(directory: string, sources: readonly ModuleSources[]): Promise<void> {
  const steps = sources.map(({ stem, main, topics }) => {
    const { name } = parseModule(stem, main);
    const text = main.text.replace(/END\s*$/, () => `${topics.map((topic) => topic.text).join('\n')}\nEND\n`);
    writeFileSync(join(directory, `${name}.asn`), spellOutInclusions(text.replace(/--.*/g, '')));
    return `ok = asn1ct:compile("${name}.asn", ${COMPILE_OPTIONS})`;
  });
  await evaluate(directory, steps.join(', '));
}

/** Each encoding in hex, or else Erlang's error. */
export async function encodeWithErlang(
  directory: string,
  cases: readonly (NamedType & { value: unknown })[],
): Promise<string[]> {
  const terms = cases.map(({ module, name, type, value }) => `{'${module.name}','${name}',${toTerm(type, value)}}.\n`);
  writeFileSync(join(directory, 'cases'), terms.join(''));
  await evaluate(directory, ENCODE_CASES);
  return readFileSync(join(directory, 'encodings'), 'utf8').split('\n').slice(0, -1);
}
