/** The vocabulary of the emitters. Generated functions call their Reader `r`, their Writer `w` and the value `v`. */
import type { Component } from './model.js';

/** How the generated code deals with one use of a type. */
export interface Usage {
  /** A TypeScript type. */
  readonly type: string;
  /** An expression. */
  readonly read: string;
  /** A statement. */
  write(value: string): string;
  /** Set where functions exist that do `read` and `write`. */
  readonly functions?: { readonly read: string; readonly write: string };
}

/** A TypeScript type, and the bodies of the functions that read and write it. */
export interface Implementation {
  readonly type: string;
  readonly read: string[];
  readonly write: string[];
}

export interface Member extends Component {
  /** Its name in TypeScript. */
  readonly key: string;
  readonly usage: Usage;
}

export const identifier = (name: string): string => name.replaceAll('-', '_');

export const indent = (lines: readonly string[]): string[] => lines.map((line) => `  ${line}`);

export function block(head: string, body: readonly string[]): string[] {
  return [`${head} {`, ...indent(body), '}'];
}

/** Runs `body`, which keeps the name of the current member in `at`, and adds that name to the path of a fault. */
export function tracked(body: readonly string[]): string[] {
  return ["let at = '';", ...block('try', body), ...block('catch (error)', ['throw per.within(error, at);'])];
}

export function writeOpenType(statement: string): string {
  return `const start = w.open(); ${statement} w.close(start);`;
}
