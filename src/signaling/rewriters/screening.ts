import type { Config } from '../../config/config.js';
import { defineSettings, setting } from '../../config/declare.js';
import { alias, checked, flag, optional } from '../../config/values.js';
import { aliasText, firstNumber } from '../../protocol/alias.js';
import { ElementCode, getElement, removeElement, setElement } from '../../protocol/q931.js';
import { getNumber, setNumber } from '../../protocol/q931-elements.js';
import type { SignalMessage } from '../../protocol/signal-message.js';
import type { Call, Side } from '../../zone/call.js';
import { numberFormats } from '../../zone/endpoint-profiles.js';
import { ROUTED_MODE } from '../../zone/settings.js';
import { callingNumberOf, numberOf } from '../../zone/station-ids.js';
import { commonFields } from '../relayed-message.js';
import type { SetupRewriter } from './index.js';

const INTERNATIONAL = 1;
const elementText = optional(
  checked('text of at most 250 bytes', (text) => (Buffer.byteLength(text) <= 250 ? text : undefined)),
);

export const screeningSettings = defineSettings(ROUTED_MODE, {
  display: setting(
    'ScreenDisplayIE',
    elementText,
    '',
    'Replaces each display name. Calling, Called and CallingCalled put the number there; Delete removes it.',
  ),
  callingNumber: setting(
    'ScreenCallingPartyNumberIE',
    elementText,
    '',
    "Replaces the calling party number. RegisteredAlias is the caller's own.",
  ),
  source: setting('ScreenSourceAddress', optional(alias), '', "Replaces the caller's aliases."),
  showsForwarder: setting(
    'ShowForwarderNumber',
    flag,
    '0',
    'A call that ForwardOnFacility forwards shows the number of the forwarder.',
  ),
  ...numberFormats('in every Setup'),
});

export const showForwarder: SetupRewriter = ({ q931, body }, { forwarder }, { config }) => {
  const digits = config.get(screeningSettings).showsForwarder ? firstNumber(forwarder?.aliases ?? []) : undefined;
  if (digits === undefined) return;
  setNumber(q931, ElementCode.callingPartyNumber, { digits });
  body.sourceAddress = [{ kind: 'dialedDigits', value: digits }];
};

export const screenCaller: SetupRewriter = ({ q931, body }, { call }, { config }) => {
  const { callingNumber, source } = config.get(screeningSettings);
  if (source) body.sourceAddress = [source];
  if (callingNumber === undefined) return;
  const aliases = call.caller.registration?.aliases ?? [];
  const own = firstNumber(aliases) ?? (aliases[0] ? aliasText(aliases[0]).slice(0, 250) : '');
  const type = getNumber(q931, ElementCode.callingPartyNumber)?.type ?? INTERNATIONAL;
  setNumber(q931, ElementCode.callingPartyNumber, {
    type,
    digits: callingNumber.toLowerCase() === 'registeredalias' ? own : callingNumber,
  });
};

/** The callee's section goes before [RoutedMode]. */
export const setNumberFormats: SetupRewriter = ({ q931 }, { route }, { config }) => {
  const [own, shared] = [route.registration?.profile, config.get(screeningSettings)];
  const formats = [
    [ElementCode.calledPartyNumber, own?.calledType ?? shared.calledType, own?.calledPlan ?? shared.calledPlan],
    [ElementCode.callingPartyNumber, own?.callingType ?? shared.callingType, own?.callingPlan ?? shared.callingPlan],
  ] as const;
  for (const [code, type, plan] of formats) {
    const number = type === undefined && plan === undefined ? undefined : getNumber(q931, code);
    if (number) setNumber(q931, code, { type: type ?? number.type, plan: plan ?? number.plan });
  }
};

function displayFor(wanted: string, sender: Side, message: SignalMessage, call: Call): string | undefined {
  const word = wanted.toLowerCase();
  if (word === 'delete') return '';
  if (!['calling', 'called', 'callingcalled'].includes(word)) return wanted;
  if (word === (sender === 'caller' ? 'called' : 'calling')) return undefined;
  if (sender === 'callee') return numberOf(call.destination);
  // The number as the callee gets it, so that one that is hidden stays so.
  const shown = getNumber(message.q931, ElementCode.callingPartyNumber);
  if (shown?.presentation) return '';
  return shown?.digits ?? callingNumberOf(call.sourceAliases, call.caller.registration, call.caller.address);
}

/** For every message. True if it has changed. */
export function screenDisplay(message: SignalMessage, sender: Side, call: Call, config: Config): boolean {
  const wanted = config.get(screeningSettings).display;
  if (wanted === undefined) return false;
  const fields = commonFields(message);
  const hasElement = getElement(message.q931, ElementCode.display) !== undefined;
  const text = hasElement || fields.displayName ? displayFor(wanted, sender, message, call) : undefined;
  if (text === undefined) return false;
  fields.displayName &&= undefined;
  if (text === '') removeElement(message.q931, ElementCode.display);
  else setElement(message.q931, ElementCode.display, Buffer.from(text).subarray(0, 255));
  return true;
}
