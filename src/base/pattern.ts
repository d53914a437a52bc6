import { RE2JS } from 're2js';
import { describeError, OperatorError } from './errors.js';

/** An operator's regular expression. It runs on peers' text, so the engine is linear-time. */
export class Pattern {
  readonly #compiled: RE2JS;

  constructor(
    readonly source: string,
    ignoreCase = false,
  ) {
    try {
      this.#compiled = RE2JS.compile(source, ignoreCase ? RE2JS.CASE_INSENSITIVE : 0);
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

  /** `template` with \1 to \9 filled in from the first match; undefined if there is none. */
  substitute(text: string, template: string): string | undefined {
    const matcher = this.#compiled.matcher(text);
    if (!matcher.find()) return undefined;
    return template.replace(/\\(.)/g, (_, escaped: string) => {
      if (!/[1-9]/.test(escaped)) return escaped;
      return Number(escaped) <= matcher.groupCount() ? (matcher.group(Number(escaped)) ?? '') : '';
    });
  }
}
