import type { LiveConfig } from '../config/config.js';
import { defineSettings, setting } from '../config/declare.js';
import type { Party } from './call.js';
import { causeMap } from './cause-values.js';
import { ROUTED_MODE } from './settings.js';

export const causeSettings = defineSettings(ROUTED_MODE, {
  received: setting(
    'TranslateReceivedQ931Cause',
    causeMap,
    '',
    'Causes to replace in each ReleaseComplete that we receive.',
  ),
  sent: setting('TranslateSentQ931Cause', causeMap, '', 'Causes to replace in each that we send.'),
});

/** `from` is undefined for a cause of our own. In GnuGk's order: the two lists for all, then those of the two endpoints. */
export function translateCause(cause: number, from: Party | undefined, to: Party, config: LiveConfig): number {
  if (to.call.isMirror) return cause;
  const { received, sent } = config.get(causeSettings);
  const maps = [
    from && received,
    sent,
    from?.registration?.profile?.receivedCauses,
    to.registration?.profile?.sentCauses,
  ];
  return maps.reduce((current: number, map) => map?.get(current) ?? current, cause);
}
