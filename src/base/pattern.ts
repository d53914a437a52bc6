import { RE2JS } from 're2js';
import { describeError, OperatorError } from './errors.js';

/** An operator's regular expression. It runs on peers' text, so the engine is linear-time. */
export class Pattern {
  readonly #compiled: RE2JS;

  constructor(readonly source: string) {
    try {
      this.#compiled = RE2JS.compile(source);
    } catch (error) {
      throw new OperatorError(`"${source}" is not a regular expression (${describeError(error)})`);
    }
  }

  /** True if the expression matches anywhere in `text`. */
  test(text: string): boolean {
    return this.matchLength(text) >= 0;
  }

  /** The length of the first match, or -1. */
  matchLength(text: string): number {
    const matcher = this.#compiled.matcher(text);
    return matcher.find() ? matcher.end() - matcher.start() : -1;
  }
}
