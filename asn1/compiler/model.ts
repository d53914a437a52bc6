/** The ASN.1 that we compile, reduced to what aligned PER can see. Names are spelt as in the module. */

export interface Source {
  readonly file: string;
  readonly text: string;
}

export interface Place {
  readonly file: string;
  readonly line: number;
}

export class CompileError extends Error {
  constructor(place: Place, problem: string) {
    super(`${place.file}:${place.line}: ${problem}`);
  }
}

/** An open end is infinite. */
export interface Range {
  readonly min: number;
  readonly max: number;
}

export const ANY_SIZE: Range = { min: 0, max: Infinity };

export interface IntegerType extends Range {
  readonly kind: 'integer';
  readonly extensible: boolean;
}

export interface TextType {
  readonly kind: 'text';
  /** Such as IA5String. */
  readonly base: string;
  readonly size: Range;
  readonly alphabet: string | undefined;
}

export interface ListType {
  readonly kind: 'list';
  readonly size: Range;
  element: Type;
}

export interface Extensible<Member> {
  root: Member[];
  readonly extensible: boolean;
  additions: Member[];
}

export interface EnumeratedType extends Extensible<string> {
  readonly kind: 'enumerated';
}

export interface Component {
  readonly name: string;
  readonly place: Place;
  readonly optional: boolean;
  type: Type;
}

/** The name of a component that stands for those of its type, until linking puts them in its place. */
export const COMPONENTS_OF = 'COMPONENTS OF';

export interface StructuredType extends Extensible<Component> {
  readonly kind: 'sequence' | 'choice';
}

export interface Reference {
  readonly kind: 'reference';
  readonly name: string;
  readonly place: Place;
  /** Narrows a string type. Linking replaces such a reference with the narrowed type. */
  readonly size: Range | undefined;
  /** Set by linking. */
  target?: Definition;
}

export type Type =
  | { readonly kind: 'null' | 'boolean' | 'objectIdentifier' }
  | { readonly kind: 'octets' | 'bits'; readonly size: Range }
  | IntegerType
  | EnumeratedType
  | TextType
  | ListType
  | StructuredType
  | Reference;

export interface Definition {
  readonly name: string;
  readonly place: Place;
  type: Type;
}

export interface Import {
  readonly name: string;
  readonly place: Place;
  readonly from: string;
}

export interface Module {
  /** As in its header. */
  readonly name: string;
  readonly place: Place;
  /** The name of its file, and of the generated one, without the extension. */
  readonly stem: string;
  readonly imports: Import[];
  readonly definitions: Definition[];
}

export function isStructured(type: Type): type is StructuredType {
  return type.kind === 'sequence' || type.kind === 'choice';
}

export function membersOf<Member>(type: Extensible<Member>): Member[] {
  return [...type.root, ...type.additions];
}

export function targetOf(reference: Reference): Definition {
  if (!reference.target) throw new CompileError(reference.place, `${reference.name} is not defined`);
  return reference.target;
}

/** Follows references. */
export function resolve(type: Type): Exclude<Type, Reference> {
  return type.kind === 'reference' ? resolve(targetOf(type).type) : type;
}

export function childrenOf(type: Type): Type[] {
  if (type.kind === 'list') return [type.element];
  return isStructured(type) ? membersOf(type).map((component) => component.type) : [];
}

/** The references written inside `type`, without following them. */
export function referencesIn(type: Type): Reference[] {
  return type.kind === 'reference' ? [type] : childrenOf(type).flatMap(referencesIn);
}
