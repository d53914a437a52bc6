import type { NaptrData } from 'dns-packet';
import { OperatorError } from '../../base/errors.js';
import { Pattern } from '../../base/pattern.js';

/** What a NAPTR record makes of `text` (RFC 3402 3.2): its substitution, or else its replacement name. */
export function applyPointer({ regexp, replacement }: NaptrData, text: string): string | undefined {
  if (regexp === '') return replacement === '.' ? undefined : replacement;
  const delimiter = regexp.charAt(0);
  const parts = [''];
  for (const [token] of regexp.slice(1).matchAll(/\\.|./gs)) {
    if (token === delimiter) parts.push('');
    else parts[parts.length - 1] += token;
  }
  const [expression = '', template = '', flags] = parts;
  if (parts.length !== 3) return undefined;
  try {
    return new Pattern(expression, flags === 'i').substitute(text, template);
  } catch (error) {
    if (error instanceof OperatorError) return undefined;
    throw error;
  }
}
