import { defineRules } from '../../config/declare.js';
import type { Origin } from '../../config/diagnostics.js';
import { expected, withoutRemark } from '../../config/values.js';
import { firstNumber } from '../../protocol/alias.js';
import type { Policy } from '../policy.js';
import { refusal } from '../refusal.js';
import { PrefixTable } from '../rewriting/prefix-table.js';

interface LengthRule {
  readonly min: number;
  readonly max: number;
  readonly origin: Origin;
}

const lengthRules = defineRules('Routing::NumberAnalysis', {
  form: ['[!]PREFIX', 'MIN[:MAX]'],
  description: 'How many digits a number with this prefix must have.',
  create: () => new PrefixTable<LengthRule>(),
  add(table, entry) {
    const [, min, max = 'Infinity'] = /^(\d+)(?:\s*:\s*(\d+))?$/.exec(withoutRemark(entry.value)) ?? [];
    if (!(Number(min) <= Number(max))) expected('MIN or MIN:MAX digits', entry.value);
    table.add(entry.key, { min: Number(min), max: Number(max), origin: entry });
  },
});

export const numberAnalysisPolicy: Policy = {
  name: 'numberanalysis',
  config: [lengthRules],
  route(request, { config }) {
    const isDialled = request.kind === 'ARQ' || request.kind === 'Setup';
    const number = isDialled ? firstNumber(request.destination.aliases) : undefined;
    const rule = number === undefined ? undefined : config.get(lengthRules).find(number);
    if (number === undefined || !rule) {
      request.explain?.('numberanalysis: no rule applies');
      return undefined;
    }
    const fits = number.length >= rule.min && number.length <= rule.max;
    if (fits) {
      request.explain?.(`numberanalysis: ${number} has a valid length`, rule.origin);
      return undefined;
    }
    const isShort = number.length < rule.min;
    const why = `${number} has ${isShort ? `fewer than ${rule.min}` : `more than ${rule.max}`} digits`;
    request.explain?.(`numberanalysis: ${why}`, rule.origin);
    return refusal(isShort ? 'tooShort' : 'tooLong', why);
  },
};
