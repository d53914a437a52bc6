/** Reading a config ends in a snapshot or in errors with their lines, and never throws. Nothing is started. */
import { ok } from 'node:assert';
import { expect, test } from 'vitest';
import { OperatorError } from '../../src/base/errors.js';
import { formatDiagnostic } from '../../src/config/diagnostics.js';
import { editIni } from '../../src/config/ini-edit.js';
import { Campaign, TIMEOUT } from './campaign.js';
import { mutateText, oddText } from './mutate-text.js';
import { EXAMPLES, load, oddSetting, SETTINGS } from './odd-settings.js';

/** Each file changes this many lines, so that even a short run has every setting. */
const LINES = 12;

function withOddLines(random, text) {
  const lines = text.split('\n');
  for (let left = 1 + random.below(4); left > 0; left--) {
    const at = random.below(lines.length);
    lines[at] = random.oneIn(6) ? random.pick(lines) : mutateText(random, lines[at]);
  }
  return lines.join('\n');
}

/** As `Debug set` and `Debug remove` do. */
function edited(random, text) {
  const { section, key } = random.pick(SETTINGS);
  const odd = (word) => (random.oneIn(3) ? mutateText(random, word) : word);
  try {
    return editIni(text, {
      section: odd(section),
      key: odd(key),
      value: random.oneIn(4) ? undefined : oddText(random),
    });
  } catch (error) {
    if (error instanceof OperatorError) return text;
    throw error;
  }
}

test('configs', TIMEOUT, async () => {
  const campaign = new Campaign('configs', 0.1);
  const { random } = campaign;
  let [accepted, next] = [0, 0];
  const settings = (count) =>
    Array.from({ length: count }, () => oddSetting(random, SETTINGS[next++ % SETTINGS.length]));
  const makers = [
    (example) => settings(LINES).join('') + example,
    (example) => settings(1).join('') + example,
    (example) => withOddLines(random, example),
    (example) => edited(random, example),
  ];
  while (!campaign.isOver || next < SETTINGS.length) {
    const stop = campaign.stopwatch();
    try {
      const text = campaign.count(random.pick(makers)(random.pick(EXAMPLES)));
      const { config, diagnostics } = await load(text);
      ok(config || diagnostics.some(({ severity }) => severity === 'error'), 'it is refused without an error');
      const leak = diagnostics.map(formatDiagnostic).find((line) => /undefined|\[object |Cannot read/.test(line));
      ok(!leak, leak);
      accepted += Number(config !== undefined);
    } catch (error) {
      campaign.find(error);
    }
    stop();
  }
  campaign.finish(`${accepted} accepted`);
  expect(accepted).toBeGreaterThan(campaign.inputs / 20);
});
