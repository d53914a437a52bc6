import {
  COMPONENTS_OF,
  CompileError,
  type Component,
  type Definition,
  isStructured,
  type Module,
  membersOf,
  type Place,
  type Reference,
  referencesIn,
  resolve,
  type Type,
  targetOf,
} from './model.js';

function rejectRepeats(named: readonly { name: string; place: Place }[]): void {
  const seen = new Set<string>();
  for (const { name, place } of named) {
    if (seen.has(name)) throw new CompileError(place, `${name} appears twice`);
    seen.add(name);
  }
}

function bindReferences(module: Module, modules: readonly Module[]): void {
  rejectRepeats([...module.imports, ...module.definitions]);
  const scope = new Map(module.definitions.map((definition) => [definition.name, definition]));
  for (const { name, place, from } of module.imports) {
    const origin = modules.find((other) => other.name === from);
    if (!origin) throw new CompileError(place, `there is no module ${from}`);
    const definition = origin.definitions.find((candidate) => candidate.name === name);
    if (!definition) throw new CompileError(place, `${from} does not define ${name}`);
    scope.set(name, definition);
  }
  for (const reference of module.definitions.flatMap(({ type }) => referencesIn(type))) {
    reference.target = scope.get(reference.name);
    targetOf(reference);
  }
}

function rejectCircularAlias(definition: Definition): void {
  const seen = new Set<Type>();
  for (let { type } = definition; type.kind === 'reference'; type = targetOf(type).type) {
    if (seen.has(type)) throw new CompileError(definition.place, `${definition.name} is defined by itself`);
    seen.add(type);
  }
}

function narrow(reference: Reference): Type {
  const { size, name, place } = reference;
  if (!size) return reference;
  const { type } = targetOf(reference);
  if (type.kind !== 'octets' && type.kind !== 'bits' && (type.kind !== 'text' || type.base === 'GeneralString')) {
    throw new CompileError(place, `${name} cannot be given a size`);
  }
  if (size.min < type.size.min || size.max > type.size.max) throw new CompileError(place, `${name} has no such size`);
  return { ...type, size };
}

/** X.680 25.5: COMPONENTS OF brings the root components only. */
function include(components: Component[], module: Module, including: readonly Type[]): Component[] {
  return components.flatMap((component) => {
    if (component.name !== COMPONENTS_OF || component.type.kind !== 'reference') return [component];
    const source = targetOf(component.type);
    if (source.type.kind !== 'sequence' || !module.definitions.includes(source)) {
      throw new CompileError(component.place, `${source.name} is not a SEQUENCE of this module`);
    }
    if (including.includes(source.type)) throw new CompileError(component.place, `${source.name} includes itself`);
    return include(source.type.root, module, [...including, source.type]);
  });
}

function expand(type: Type, module: Module, enclosing: readonly Type[]): Type {
  if (type.kind === 'reference') return narrow(type);
  const inside = [...enclosing, type];
  if (type.kind === 'list') type.element = expand(type.element, module, inside);
  if (isStructured(type)) {
    type.root = include(type.root, module, inside);
    type.additions = include(type.additions, module, inside);
    rejectRepeats(membersOf(type));
    for (const component of membersOf(type)) component.type = expand(component.type, module, inside);
  }
  return type;
}

function containsItself(type: Type, enclosing: readonly Type[]): boolean {
  const resolved = resolve(type);
  if (enclosing.includes(resolved)) return true;
  if (resolved.kind !== 'sequence') return false;
  return resolved.root.some((field) => !field.optional && containsItself(field.type, [...enclosing, resolved]));
}

/** Binds references and expands COMPONENTS OF and narrowed references, in place. */
export function link(modules: readonly Module[]): void {
  rejectRepeats(modules);
  for (const module of modules) bindReferences(module, modules);
  const definitions = modules.flatMap((module) => module.definitions);
  for (const definition of definitions) rejectCircularAlias(definition);
  for (const module of modules) {
    for (const definition of module.definitions) definition.type = expand(definition.type, module, []);
  }
  const endless = definitions.find(({ type }) => containsItself(type, []));
  if (endless) throw new CompileError(endless.place, `${endless.name} has no finite value`);
}
