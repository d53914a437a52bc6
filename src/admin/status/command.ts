import { OperatorError } from '../../base/errors.js';
import type { Eventually } from '../../base/eventually.js';
import type { Registration } from '../../zone/registration.js';
import type { AdminContext } from '../context.js';
import type { StatusSession } from './session.js';

/** What the server keeps for all of its clients. */
export interface StatusHub {
  readonly sessions: ReadonlySet<StatusSession>;
  /** The endpoints last unregistered, oldest first. */
  readonly removed: readonly Registration[];
  readonly uptime: string;
  /** Reaches every client, at any trace level. */
  announce(line: string): void;
}

export interface CommandContext extends AdminContext {
  readonly session: StatusSession;
  readonly hub: StatusHub;
}

/** The reply's lines. A generator is read only as fast as the client takes them. */
export type Reply = readonly string[] | Generator<string>;

export interface Command {
  /** The first is the one that `help` shows. Case does not matter. */
  readonly names: readonly string[];
  /** A command without square brackets here is not run without an argument. */
  readonly arguments?: string;
  readonly help: string;
  /** `argument` is the rest of the line. An OperatorError becomes the reply. */
  run(argument: string, context: CommandContext): Eventually<Reply>;
}

/** Answered with the command's usage. */
export class SyntaxProblem extends OperatorError {}

export function wholeNumber(argument: string): number {
  if (!/^\d{1,15}$/.test(argument)) throw new SyntaxProblem();
  return Number(argument);
}

/** The first word, and the rest. */
export function splitWord(text: string): [word: string, rest: string] {
  const [, word = '', rest = ''] = /^(\S*)\s*(.*)$/s.exec(text) ?? [];
  return [word, rest];
}

export function wordsOf(argument: string, least: number, most: number): string[] {
  const words = argument.split(/\s+/);
  if (words.length < least || words.length > most) throw new SyntaxProblem();
  return words;
}
