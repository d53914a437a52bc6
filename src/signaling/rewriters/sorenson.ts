import type { Config } from '../../config/config.js';
import { defineSettings, setting } from '../../config/declare.js';
import { flag } from '../../config/values.js';
import { CALL_SIGNAL_PORT, toTransport } from '../../protocol/address.js';
import { type Alias, distinctAliases, isDialedDigits } from '../../protocol/alias.js';
import { parseIp } from '../../protocol/ip.js';
import { ElementCode, getElement } from '../../protocol/q931.js';
import { setNumber } from '../../protocol/q931-elements.js';
import { ROUTED_MODE } from '../../zone/settings.js';
import type { Setup } from '../setup.js';

export const sorensonSettings = defineSettings(ROUTED_MODE, {
  translates: setting(
    'TranslateSorensonSourceInfo',
    flag,
    '0',
    "Take the caller's number from a Sorenson VP200's own data.",
  ),
  removes: setting('RemoveSorensonSourceInfo', flag, '0', 'Then take that data out.'),
});

const SORENSON = 21_334;
const INTERNATIONAL = 1;

/** The data is "SInfo:", and then fields between "|", each with a tag of four digits. True if the Setup has changed. */
export function translateSorenson({ q931, body }: Setup, config: Config): boolean {
  const { translates, removes } = config.get(sorensonSettings);
  const { terminal } = body.sourceInfo;
  const vendor = translates ? terminal?.nonStandardData : undefined;
  if (!terminal || vendor?.nonStandardIdentifier.kind !== 'h221NonStandard') return false;
  if (vendor.nonStandardIdentifier.value.manufacturerCode !== SORENSON) return false;
  const fields = vendor.data.toString('latin1').replace('SInfo:', '').replace(/\0+$/, '').split('|');
  const field = (tag: string) => fields.find((one) => one.startsWith(tag))?.slice(tag.length) ?? '';
  const [digits, ip] = [field('0007'), parseIp(field('0008'))];
  const added: Alias[] = [];
  if (isDialedDigits(digits)) {
    added.push({ kind: 'dialedDigits', value: digits }, { kind: 'h323_ID', value: digits });
    if (!getElement(q931, ElementCode.callingPartyNumber))
      setNumber(q931, ElementCode.callingPartyNumber, { digits, type: INTERNATIONAL });
  }
  if (ip !== undefined) added.push({ kind: 'transportID', value: toTransport({ ip, port: CALL_SIGNAL_PORT }) });
  if (added.length > 0) body.sourceAddress = distinctAliases([...(body.sourceAddress ?? []), ...added]);
  if (removes) terminal.nonStandardData = undefined;
  return true;
}
