import { checked, list, type ValueType } from '../config/values.js';

/** `0048`, `!004850`, `001..........:=2` or `*`. */
export interface PrefixRule {
  /** "" for `*`, which matches every number and is shorter than any other prefix. */
  readonly pattern: string;
  readonly blocks: boolean;
  /** Lower goes first. */
  readonly priority: number | undefined;
}

const prefixRule: ValueType<PrefixRule> = checked('[!]PREFIX[:=PRIORITY]', (text) => {
  const [, mark, pattern, priority] = /^(!?)\s*([^\s:=!]+)(?:\s*:=\s*(\d+))?$/.exec(text) ?? [];
  if (pattern === undefined) return undefined;
  return {
    pattern: pattern === '*' ? '' : pattern,
    blocks: mark === '!',
    priority: priority === undefined ? undefined : Number(priority),
  };
});

export const prefixRules: ValueType<PrefixRule[]> = list(prefixRule, /[,;]|(?<![\s!=])\s+(?![\s:])/);

export function formatPrefixRule({ pattern, blocks, priority }: PrefixRule): string {
  return `${blocks ? '!' : ''}${pattern || '*'}${priority === undefined ? '' : `:=${priority}`}`;
}
