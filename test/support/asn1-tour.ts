/** Small messages that, between them, hold every field and alternative that a type can reach. */
import fc from 'fast-check';
import { identifier } from '../../asn1/compiler/code.js';
import { type Component, isStructured, membersOf, resolve, type Type } from '../../asn1/compiler/model.js';
import { alternative, ValueSource } from './asn1-values.js';

export interface Stop {
  /** The names that lead to the member on show, such as `registrationRequest.terminalAlias.h323-ID`. */
  readonly path: string;
  readonly value: unknown;
}

export interface Detours {
  /** Members to leave out, by how their path ends. */
  readonly skipped: readonly string[];
  /** Members that must have a certain value, by name. */
  readonly fixed: ReadonlyMap<string, unknown>;
}

/** Each member is shown once, by the shortest way there. */
export function tour(top: Type, seed: number, { skipped, fixed }: Detours): Stop[] {
  const values = new ValueSource({ plain: true });
  let draws = seed * 1_000_000;
  const smallest = (type: Type) => fc.sample(values.of(type, 0), { seed: draws++, numRuns: 1, unbiased: true })[0];
  const holding = (owner: Type, member: Component, value: unknown) => {
    return owner.kind === 'choice'
      ? alternative(member, value)
      : { ...smallest(owner), [identifier(member.name)]: value };
  };

  const stops: Stop[] = [];
  const visited = new Set<Type>();
  const queue = [{ type: top, path: '', embed: (value: unknown) => value }];
  for (const { type: declared, path, embed } of queue) {
    const type = resolve(declared);
    if (visited.has(type)) continue;
    visited.add(type);
    if (type.kind === 'list') {
      const inList = (value: unknown) => embed(Array(Math.max(type.size.min, 1)).fill(value));
      queue.push({ type: type.element, path, embed: inList });
      stops.push({ path, value: inList(smallest(type.element)) });
    }
    for (const member of isStructured(type) ? membersOf(type) : []) {
      const inner = {
        type: member.type,
        path: path ? `${path}.${member.name}` : member.name,
        embed: (value: unknown) => embed(holding(type, member, value)),
      };
      if (skipped.some((ending) => `.${inner.path}`.endsWith(`.${ending}`))) continue;
      if (!fixed.has(member.name)) queue.push(inner);
      stops.push({ path: inner.path, value: inner.embed(fixed.get(member.name) ?? smallest(member.type)) });
    }
  }
  return stops;
}
