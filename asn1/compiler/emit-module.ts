import { isRecursive, leastBits } from './analysis.js';
import { block, type Implementation, identifier, type Member, type Usage } from './code.js';
import { implementChoice } from './emit-choice.js';
import { implementSequence } from './emit-sequence.js';
import { sizeArguments, useSimple } from './emit-simple.js';
import {
  type Component,
  type Definition,
  isStructured,
  type ListType,
  type Module,
  type Reference,
  resolve,
  type Type,
  targetOf,
} from './model.js';

function useFunctions(type: string, read: string, write: string): Usage {
  return { type, read: `${read}(r)`, write: (value) => `${write}(w, ${value});`, functions: { read, write } };
}

const useLocal = (name: string): Usage => useFunctions(name, `read${name}`, `write${name}`);

function wrap(usage: Usage): Implementation {
  return { type: usage.type, read: [`return ${usage.read};`], write: [usage.write('v')] };
}

function limitDepth({ type, read, write }: Implementation): Implementation {
  const bracket = (side: string, body: string[]): string[] => [
    `${side}.enter();`,
    ...block('try', body),
    ...block('finally', [`${side}.leave();`]),
  ];
  return { type, read: bracket('r', read), write: bracket('w', write) };
}

/** Collects the declarations of one generated file. A type without a name is called `Parent$field`. */
class ModuleEmitter {
  readonly constants = new Map<string, string>();
  readonly declarations: string[] = [];

  constructor(private readonly module: Module) {}

  define(definition: Definition): void {
    const name = identifier(definition.name);
    const implementation = this.implement(name, definition.type);
    this.declare(name, isRecursive(definition) ? limitDepth(implementation) : implementation);
    const codec = `{ name: '${name}', read: read${name}, write: write${name} }`;
    this.declarations.push(`export const ${name}: per.Codec<${name}> = ${codec};`);
  }

  private declare(name: string, { type, read, write }: Implementation): Usage {
    this.declarations.push(
      '',
      `export type ${name} = ${type};`,
      ...block(`function read${name}(r: per.Reader): ${name}`, read),
      ...block(`function write${name}(w: per.Writer, v: ${name}): void`, write),
    );
    return useLocal(name);
  }

  private implement(name: string, type: Type): Implementation {
    if (!isStructured(type)) return wrap(this.use(name, type));
    const toMember = (component: Component): Member => {
      const key = identifier(component.name);
      return { ...component, key, usage: this.use(`${name}$${key}`, component.type) };
    };
    const members = { ...type, root: type.root.map(toMember), additions: type.additions.map(toMember) };
    return type.kind === 'choice' ? implementChoice(members) : implementSequence(name, members);
  }

  /** `name` is what to call the type, should it need a declaration. */
  private use(name: string, type: Type): Usage {
    if (isStructured(type)) return this.declare(name, this.implement(name, type));
    if (type.kind === 'list') return this.useList(name, type);
    if (type.kind === 'reference') return this.useReference(type);
    return useSimple(type, (initializer) => this.constant(initializer));
  }

  private useReference(reference: Reference): Usage {
    const name = identifier(reference.name);
    const isLocal = this.module.definitions.includes(targetOf(reference));
    const named = isLocal ? useLocal(name) : useFunctions(name, `${name}.read`, `${name}.write`);
    const resolved = resolve(reference);
    if (isStructured(resolved) || resolved.kind === 'list') return named;
    return { ...this.use(name, resolved), type: name, functions: named.functions };
  }

  private useList(name: string, { size, element }: ListType): Usage {
    const elementName = `${name}$Element`;
    const usage = this.use(elementName, element);
    const { type, functions } = usage.functions ? usage : this.declare(elementName, wrap(usage));
    const bounds = sizeArguments(size).join(', ');
    return {
      type: `${type}[]`,
      read: `r.list(${bounds}, ${leastBits(element)}, ${functions?.read})`,
      write: (value) => `w.list(${value}, ${bounds}, ${functions?.write});`,
    };
  }

  private constant(initializer: string): string {
    const name = this.constants.get(initializer) ?? `table${this.constants.size}`;
    this.constants.set(initializer, name);
    return name;
  }
}

/** What a module imports it also exports, so that a user of h225.ts need not know where a type comes from. */
function emitImports(module: Module, modules: readonly Module[]): string[] {
  return modules.flatMap((origin) => {
    const names = module.imports.filter(({ from }) => from === origin.name).map(({ name }) => identifier(name));
    if (names.length === 0) return [];
    return [`import { ${names.join(', ')} } from './${origin.stem}.js';`, `export { ${names.join(', ')} };`];
  });
}

/** `modules` must be linked. `runtime` is how the generated file names src/per/runtime. */
export function emitModule(module: Module, modules: readonly Module[], runtime: string): string {
  const emitter = new ModuleEmitter(module);
  for (const definition of module.definitions) emitter.define(definition);
  return [
    `// Generated from ${module.place.file} by \`npm run generate\`. Do not edit.`,
    `import * as per from '${runtime}';`,
    ...emitImports(module, modules),
    ...[...emitter.constants].map(([initializer, name]) => `const ${name} = ${initializer};`),
    ...emitter.declarations,
    '',
  ].join('\n');
}
