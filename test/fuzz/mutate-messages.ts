/** Mutates a whole RAS, Q.931 or H.245 message: mostly its values, sometimes its elements or its bytes. */
import { decodeQ931, ElementCode, encodeQ931, MessageType, Q931Error } from '../../src/protocol/q931.js';
import { mutateBytes } from './mutate-bytes.js';
import { oddText } from './mutate-text.js';
import type { ValueMutator } from './mutate-values.js';
import type { Random } from './random.js';

const SHIFTS = [0x90, 0x96, 0x9e];
const CODES = [...Object.values(ElementCode).filter((code) => code !== ElementCode.userUser), ...SHIFTS];
const MAX_USER_USER = 0xffff;

export function mutatePer(random: Random, values: ValueMutator, typeName: string, bytes: Buffer): Buffer {
  return (random.oneIn(6) ? undefined : values.mutate(typeName, bytes)) ?? mutateBytes(random, bytes);
}

function mutateElements(random: Random, q931) {
  const { below, pick, oneIn, bytes } = random;
  const { elements } = q931;
  const code = pick([pick(CODES), ElementCode.calledPartyNumber, ElementCode.callingPartyNumber]);
  const text = Buffer.concat([Buffer.of(pick([0x81, 0x01, below(256)])), Buffer.from(oddText(random), 'latin1')]);
  const added = { code, data: code & 0x80 ? Buffer.alloc(0) : pick([text, text, bytes(below(4))]).subarray(0, 255) };
  const at = below(elements.length);
  pick([
    () => elements.splice(at, 0, added),
    () => Object.assign(q931, { elements: [added, ...elements.filter((one) => one.code !== code)] }),
    () => elements.splice(at, 1),
    () => elements.push(...elements.slice(at)),
    () => elements.push(...Array(oneIn(5) ? 250 : 2).fill(added)),
    () => Object.assign(q931, { type: pick(Object.values(MessageType)) }),
    () => Object.assign(q931, pick([{ fromCallee: !q931.fromCallee }, { callReference: pick([0, 0x7fff]) }])),
  ])();
}

export function mutateSignal(random: Random, values: ValueMutator, bytes: Buffer): Buffer {
  let q931: ReturnType<typeof decodeQ931>;
  try {
    q931 = decodeQ931(bytes);
  } catch (error) {
    if (!(error instanceof Q931Error)) throw error;
  }
  if (!q931 || random.oneIn(12)) return mutateBytes(random, bytes);
  const at = q931.elements.findIndex(({ code }) => code === ElementCode.userUser);
  const changesValue = at >= 0 && !random.oneIn(5);
  if (changesValue) {
    const { code, data } = q931.elements[at];
    const changed = mutatePer(random, values, 'H323_UserInformation', data.subarray(1));
    q931.elements[at] = { code, data: Buffer.concat([data.subarray(0, 1), changed]).subarray(0, MAX_USER_USER) };
  }
  if (!changesValue || random.oneIn(8)) mutateElements(random, q931);
  return encodeQ931(q931);
}
