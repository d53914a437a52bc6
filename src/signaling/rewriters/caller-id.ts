import type { Config } from '../../config/config.js';
import { type Alias, aliasFromText, firstNumber, isNumber } from '../../protocol/alias.js';
import { Role } from '../../protocol/h225.js';
import { ElementCode, removeElement } from '../../protocol/q931.js';
import { getNumber, Presentation, Screening, setNumber } from '../../protocol/q931-elements.js';
import { type CallerIdRule, callerIdConfig, newCallerId, setsName } from '../../routing/rewriting/caller-id-rules.js';
import { callingNumber, destinationOf, type Setup } from '../setup.js';
import type { SetupRewriter } from './index.js';

const CALLING = ElementCode.callingPartyNumber;

function isRestricted({ q931, body }: Setup): boolean {
  const presentation = getNumber(q931, CALLING)?.presentation;
  return presentation === undefined
    ? body.presentationIndicator?.kind === 'presentationRestricted'
    : presentation === Presentation.restricted;
}

function setPresentation({ q931, body }: Setup, restricted: boolean): void {
  if (getNumber(q931, CALLING))
    setNumber(q931, CALLING, { presentation: restricted ? Presentation.restricted : Presentation.allowed });
  body.presentationIndicator = { kind: restricted ? 'presentationRestricted' : 'presentationAllowed' };
}

/** Removes every place that names the caller, whatever ProcessSourceAddress says: a half-hidden number is not hidden. */
function hide({ q931, body }: Setup): void {
  setNumber(q931, CALLING, {
    digits: '',
    type: 0,
    plan: 0,
    presentation: Presentation.restricted,
    screening: Screening.networkProvided,
  });
  removeElement(q931, ElementCode.callingPartySubaddress);
  removeElement(q931, ElementCode.display);
  body.sourceAddress = undefined;
  body.additionalSourceAddresses = undefined;
  body.displayName = undefined;
  body.presentationIndicator = { kind: 'presentationRestricted' };
  body.screeningIndicator = 'networkProvided';
}

function replace({ q931, body }: Setup, text: string, isName: boolean, config: Config): void {
  const { processSource, removeNames } = config.get(callerIdConfig);
  if (!isName) setNumber(q931, CALLING, { digits: text });
  if (!isName && (!processSource || !body.sourceAddress)) return;
  const alias: Alias | undefined = isName ? { kind: 'h323_ID', value: text } : aliasFromText(text);
  // A new name leaves the caller's number as it was.
  const stays = (old: Alias) => (isNumber(old) ? isName : !removeNames && !(isName && old.kind === 'h323_ID'));
  body.sourceAddress = [...(body.sourceAddress ?? []).filter(stays), ...(alias ? [alias] : [])];
}

function apply(rule: CallerIdRule, setup: Setup, toTerminal: boolean, config: Config): void {
  const text = newCallerId(rule, callingNumber(setup));
  if (text !== undefined) replace(setup, text, setsName(rule), config);
  const presentation = rule.replacement === 'hidefromterminals' ? 'restrict' : rule.presentation;
  if (presentation) setPresentation(setup, presentation === 'restrict');
  const policy =
    rule.replacement === 'hidefromterminals' ? 'applyforterminals' : (rule.policy ?? config.get(callerIdConfig).policy);
  const applies = policy === 'apply' || (policy === 'applyforterminals' && toTerminal);
  if (rule.replacement === 'hide' || (applies && isRestricted(setup))) hide(setup);
}

/**
 * Returns the rule that it applied. Whether the callee is a terminal is not known yet: `rewriteCallerId` finishes
 * the rule's work when it is.
 */
export function rewriteInboundCallerId(setup: Setup, callerIp: string, config: Config): CallerIdRule | undefined {
  const rules = config.get(callerIdConfig).inbound.closest(callerIp);
  const rule = rules?.find({
    cli: callingNumber(setup),
    dno: firstNumber(destinationOf(setup).aliases) ?? '',
    cno: '',
  });
  if (rule) apply(rule, setup, false, config);
  return rule;
}

export const rewriteCallerId: SetupRewriter = (setup, { call, route, callerIp, inboundRule }, { config }) => {
  const { outbound, policy } = config.get(callerIdConfig);
  const toTerminal = ((route.registration?.roles ?? 0) & Role.terminal) !== 0 && !route.registration?.isGateway;
  const rules = outbound.closest(callerIp)?.closest(route.address.ip);
  const rule = rules?.find({
    cli: callingNumber(setup),
    dno: firstNumber(call.dialled.aliases) ?? '',
    cno: firstNumber(route.aliases) ?? '',
  });
  if (rule) apply(rule, setup, toTerminal, config.current);
  const hidesFromTerminals =
    inboundRule?.replacement === 'hidefromterminals' ||
    (inboundRule && (inboundRule.policy ?? policy) === 'applyforterminals');
  if (hidesFromTerminals && toTerminal && isRestricted(setup)) hide(setup);
};
