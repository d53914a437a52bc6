import {
  ANY_SIZE,
  COMPONENTS_OF,
  CompileError,
  type Component,
  type Definition,
  type Extensible,
  type Import,
  type Module,
  membersOf,
  type Place,
  type Source,
  type Type,
} from './model.js';
import { parseInteger, parseNumber, parseOptionalSize, parseSize, parseTextConstraints } from './parse-constraints.js';
import { Tokens } from './tokens.js';

const TEXT_TYPES = ['BMPString', 'GeneralString', 'IA5String', 'NumericString', 'PrintableString', 'VisibleString'];
const NUMERIC_ALPHABET = ' 0123456789';

const typeName = (tokens: Tokens): string => tokens.take(/^[A-Z]/, 'a type');
const memberName = (tokens: Tokens): string => tokens.take(/^[a-z]/, 'a name that starts in lower case');

function parseMembers<Member>(tokens: Tokens, parseMember: () => Member): Extensible<Member> {
  const root: Member[] = [];
  const additions: Member[] = [];
  let extensible = false;
  tokens.expect('{');
  if (tokens.accept('}')) return { root, extensible, additions };
  do {
    if (!extensible && tokens.accept('...')) extensible = true;
    else (extensible ? additions : root).push(parseMember());
  } while (tokens.accept(','));
  if (!tokens.accept('}')) throw tokens.unexpected(', or }');
  return { root, extensible, additions };
}

function parseComponent(tokens: Tokens, inSequence: boolean): Component {
  const place = tokens.next;
  if (inSequence && tokens.accept('COMPONENTS')) {
    tokens.expect('OF');
    const type: Type = { kind: 'reference', name: typeName(tokens), place, size: undefined };
    return { name: COMPONENTS_OF, place, type, optional: false };
  }
  const name = memberName(tokens);
  return { name, place, type: parseType(tokens), optional: inSequence && tokens.accept('OPTIONAL') };
}

function requireRoot<Member>(members: Extensible<Member>, place: Place): Extensible<Member> {
  if (members.root.length === 0) throw new CompileError(place, 'there is nothing to choose from');
  return members;
}

/** PER numbers the values by rank (X.691 14.1), which is their order here as long as any numbers ascend. */
function parseEnumerated(tokens: Tokens, place: Place): Type {
  let previous = -1;
  const members = parseMembers(tokens, () => {
    const name = memberName(tokens);
    let number = previous + 1;
    if (tokens.accept('(')) {
      number = parseNumber(tokens);
      if (number <= previous) throw new CompileError(tokens.next, 'list the values in ascending order, from 0 up');
      tokens.expect(')');
    }
    previous = number;
    return name;
  });
  const repeated = membersOf(members).find((name, index, names) => names.indexOf(name) < index);
  if (repeated) throw new CompileError(place, `${repeated} appears twice`);
  return { kind: 'enumerated', ...requireRoot(members, place) };
}

/** What follows SEQUENCE or SET. Basic PER does not sort a SET OF, so the two are alike. */
function parseList(tokens: Tokens): Type {
  const size = tokens.next.text === 'SIZE' ? parseSize(tokens) : (parseOptionalSize(tokens) ?? ANY_SIZE);
  tokens.expect('OF');
  return { kind: 'list', size, element: parseType(tokens) };
}

function parseText(tokens: Tokens, base: string, place: Place): Type {
  const { size, alphabet } = parseTextConstraints(tokens);
  if ((base === 'GeneralString' && (size || alphabet)) || (base === 'BMPString' && alphabet)) {
    throw new CompileError(place, `this constraint on ${base} is not supported`);
  }
  const implied = base === 'NumericString' ? NUMERIC_ALPHABET : undefined;
  return { kind: 'text', base, size: size ?? ANY_SIZE, alphabet: alphabet ?? implied };
}

function parseType(tokens: Tokens): Type {
  const place = tokens.next;
  const name = typeName(tokens);
  switch (name) {
    case 'NULL':
      return { kind: 'null' };
    case 'BOOLEAN':
      return { kind: 'boolean' };
    case 'INTEGER':
      return parseInteger(tokens);
    case 'ENUMERATED':
      return parseEnumerated(tokens, place);
    case 'OBJECT':
      tokens.expect('IDENTIFIER');
      return { kind: 'objectIdentifier' };
    case 'OCTET':
    case 'BIT':
      tokens.expect('STRING');
      return { kind: name === 'BIT' ? 'bits' : 'octets', size: parseOptionalSize(tokens) ?? ANY_SIZE };
    case 'CHOICE': {
      const alternatives = parseMembers(tokens, () => parseComponent(tokens, false));
      return { kind: 'choice', ...requireRoot(alternatives, place) };
    }
    case 'SEQUENCE':
      if (tokens.next.text !== '{') return parseList(tokens);
      return { kind: 'sequence', ...parseMembers(tokens, () => parseComponent(tokens, true)) };
    case 'SET':
      return parseList(tokens);
    default:
      if (TEXT_TYPES.includes(name)) return parseText(tokens, name, place);
      return { kind: 'reference', name, place, size: parseOptionalSize(tokens) };
  }
}

function parseDefinition(tokens: Tokens): Definition {
  const place = tokens.next;
  const name = typeName(tokens);
  tokens.expect('::=');
  return { name, place, type: parseType(tokens) };
}

function parseImports(tokens: Tokens): Import[] {
  const imports: Import[] = [];
  if (!tokens.accept('IMPORTS')) return imports;
  while (!tokens.accept(';')) {
    const symbols: { place: Place; name: string }[] = [];
    do symbols.push({ place: tokens.next, name: typeName(tokens) });
    while (tokens.accept(','));
    tokens.expect('FROM');
    const from = tokens.take(/^[A-Z]/, 'a module');
    imports.push(...symbols.map((symbol) => ({ ...symbol, from })));
  }
  return imports;
}

/** `main` has the header and END. Each of `topics` holds more assignments of the same module, and nothing else. */
export function parseModule(stem: string, main: Source, topics: readonly Source[] = []): Module {
  const tokens = new Tokens(main);
  const place = tokens.next;
  const name = tokens.take(/^[A-Z]/, 'a module');
  tokens.expect('DEFINITIONS', 'AUTOMATIC', 'TAGS', '::=', 'BEGIN');
  const imports = parseImports(tokens);
  const definitions: Definition[] = [];
  while (!tokens.done && tokens.next.text !== 'END') definitions.push(parseDefinition(tokens));
  tokens.expect('END');
  if (!tokens.done) throw tokens.unexpected('nothing after END');
  for (const topic of topics) {
    for (const more = new Tokens(topic); !more.done; ) definitions.push(parseDefinition(more));
  }
  return { name, place, stem, imports, definitions };
}
