import { OperatorError } from '../base/errors.js';
import { didYouMean } from '../base/text.js';
import type { ValueType } from './values.js';

export type TemplatePart<Name extends string> = string | { readonly name: Name };

/** Text with GnuGk's placeholders: `%u`, `%1` or `%{Called-Station-Id}`, and `%%` for a percent sign. */
export type Template<Name extends string = string> = readonly TemplatePart<Name>[];

/** Undefined for what a call does not have, such as the connect time of one that was never answered. */
export type TemplateValue = string | number | bigint | undefined;
export type TemplateValues<Name extends string = string> = (name: Name) => TemplateValue;

/**
 * A long name matches in any case: the manual's own queries have both ConfId and ConfID. A `%` before any other
 * character stays, as SQL's LIKE needs it.
 */
export function parseTemplate<Name extends string>(text: string, names: readonly Name[]): Template<Name> {
  const parts: TemplatePart<Name>[] = [];
  for (const [piece, long, short] of text.matchAll(/%\{([^{}]*)\}|%(.)|%|[^%]+/gs)) {
    const wanted = long ?? short;
    const name = names.find(
      (known) => known === wanted || (known.length > 1 && known.toLowerCase() === wanted?.toLowerCase()),
    );
    if (long !== undefined && name === undefined)
      throw new OperatorError(`${piece} is not a variable here${didYouMean(long, names)}`);
    const literal = short === '%' ? '%' : piece;
    const last = parts.at(-1);
    if (name !== undefined) parts.push({ name });
    else if (typeof last === 'string') parts[parts.length - 1] = last + literal;
    else parts.push(literal);
  }
  return parts;
}

export function template<Name extends string>(names: readonly Name[]): ValueType<Template<Name>> {
  return { name: 'template', parse: (text) => parseTemplate(text, names) };
}

/** `escapeValue` is given each value, and makes it safe for where the result goes. */
export function fillTemplate<Name extends string>(
  parts: Template<Name>,
  values: TemplateValues<Name>,
  escapeValue: (text: string, name: Name) => string,
): string {
  return parts
    .map((part) => (typeof part === 'string' ? part : escapeValue(String(values(part.name) ?? ''), part.name)))
    .join('');
}
