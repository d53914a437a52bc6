/** Changes that the ASN.1 types guide, so that the result is still valid PER and gets past the decoder. */
import { identifier } from '../../asn1/compiler/code.js';
import { membersOf, resolve } from '../../asn1/compiler/model.js';
import { decodeIfValid, encode } from '../../src/per/index.js';
import { projectTypes } from '../support/asn1-schemas.js';
import { alternative } from '../support/asn1-values.js';
import { mutateBytes } from './mutate-bytes.js';
import { oddText } from './mutate-text.js';
import type { Random } from './random.js';

export const TYPES = Object.fromEntries((await projectTypes()).map((named) => [identifier(named.name), named]));

/** By field name: the types that an OCTET STRING carries. */
export const CARRIED = {
  fastStart: ['OpenLogicalChannel'],
  h245Control: ['MultimediaSystemControlMessage'],
  parallelH245Control: ['MultimediaSystemControlMessage'],
  h4501SupplementaryService: ['SupplementaryService'],
  argument: ['CTInitiateArg', 'CTSetupArg', 'CTActiveArg', 'CTCompleteArg', 'CTUpdateArg', 'SubaddressTransferArg'],
  raw: ['QosMonitoringReportData', 'IncomingCallIndication'],
  octetString: ['TraversalParameters'],
};

/** H.460 features and their parameters, H.450.2's operations, sessions, and the edges of the common sizes. */
const NUMBERS = [0, 1, 2, 3, 4, 7, 8, 9, 10, 18, 19, 22, 23, 24, 32, 127, 255, 1720, 65_535, 2 ** 31, 2 ** 32 - 1];
// biome-ignore format: a table
const OBJECT_IDENTIFIERS = [
  '', '0.0', '2.999.99999999999999999999', '0.0.8.2250.0.1', '0.0.8.2250.0.99', '0.0.8.460.18.0.1', '0.0.8.460.19.0.1',
  '0.0.8.235.0.2.1', '0.0.8.235.0.2.5', '0.0.8.235.0.2.6', '1.2.840.113549.2.5', '1.2.840.113548.10.1.2.1',
];
const IPS = ['00000000', '7f000001', '0a000001', 'c0a80005', 'e0000129', 'ffffffff'].map((hex) =>
  Buffer.from(hex, 'hex'),
);
const MAX_SEEN = 24;
/** What TPKT, Q.931 and UDP leave for a message, to within a few octets. */
const FULL_SIZE = 65_500;

const clamp = (number, { min, max }) => Math.min(Math.max(number, min), max);
const fieldsByType = new Map();

function fieldsOf(type) {
  if (!fieldsByType.has(type)) {
    const field = (member, index) => ({
      ...member,
      key: identifier(member.name),
      optional: member.optional || index >= type.root.length,
    });
    fieldsByType.set(type, membersOf<object>(type).map(field));
  }
  return fieldsByType.get(type);
}

/** Every place in a value that holds something, or could. */
function sitesIn(site, sites = []) {
  const [type, value] = [resolve(site.type), site.holder[site.key]];
  sites.push(site);
  if (value === undefined) return sites;
  if (type.kind === 'list') {
    for (const key of value.keys()) sitesIn({ type: type.element, holder: value, key, name: site.name }, sites);
  } else if (type.kind === 'sequence') {
    for (const field of fieldsOf(type)) sitesIn({ ...field, holder: value }, sites);
  } else if (type.kind === 'choice' && 'value' in value) {
    const member = fieldsOf(type).find(({ key }) => key === value.kind);
    if (member) sitesIn({ type: member.type, name: member.name, holder: value, key: 'value' }, sites);
  }
  return sites;
}

export class ValueMutator {
  /** Values from earlier messages, by type. They put live IDs, aliases and addresses into new places. */
  readonly #seen = new Map<object, unknown[]>();

  constructor(private readonly random: Random) {}

  learn(typeName: string, bytes: Buffer) {
    const { type, codec } = TYPES[typeName];
    for (const site of sitesIn({ type, holder: [decodeIfValid(codec, bytes)], key: 0 })) {
      const [resolved, value] = [resolve(site.type), site.holder[site.key]];
      if (value === undefined) continue;
      const seen = this.#seen.get(resolved) ?? [];
      this.#seen.set(resolved, seen);
      seen[seen.length < MAX_SEEN ? seen.length : this.random.below(MAX_SEEN)] = value;
    }
  }

  /** A message of the type, made from nothing. */
  create(typeName: string, depth = 5): Buffer {
    const { type, codec } = TYPES[typeName];
    return encode(codec, this.#fresh(resolve(type), depth));
  }

  /** Undefined if the bytes are not of the type. */
  mutate(typeName: string, bytes: Buffer): Buffer | undefined {
    const { pick, oneIn, below } = this.random;
    const { type, codec } = TYPES[typeName];
    const root = [decodeIfValid(codec, bytes)];
    if (root[0] === undefined) return undefined;
    const sites = sitesIn({ type, holder: root, key: 0 });
    const present = sites.filter(({ holder, key }) => holder[key] !== undefined);
    const carriers = present.filter(({ name, holder, key }) => CARRIED[name] && Buffer.isBuffer(holder[key]));
    do {
      const site = pick(carriers.length > 0 && oneIn(2) ? carriers : pick([sites, present]));
      site.holder[site.key] = this.#changed(site, site.holder[site.key]);
    } while (oneIn(2));
    const isOpen = ({ type: one }) => resolve(one).kind === 'sequence' && resolve(one).extensible;
    const filled = oneIn(150) ? pick(present.filter(isOpen)) : undefined;
    if (filled?.holder[filled.key]) {
      const value = Buffer.alloc(Math.max(FULL_SIZE - encode(codec, root[0]).length - below(60), 1));
      filled.holder[filled.key] = { ...filled.holder[filled.key], $unknown: [{ index: 63, value }] };
    }
    return encode(codec, root[0]);
  }

  #changed({ type: declared, name, optional }, value) {
    const { oneIn, pick } = this.random;
    const type = resolve(declared);
    if (value === undefined) return this.#any(type, 3, name);
    if (optional && oneIn(3)) return undefined;
    if (type.kind === 'octets' && CARRIED[name] && !oneIn(5)) {
      const inner = oneIn(8) ? undefined : CARRIED[name].find((one) => decodeIfValid(TYPES[one].codec, value));
      return inner ? this.mutate(inner, value) : mutateBytes(this.random, value);
    }
    if (type.kind === 'list' && oneIn(2)) {
      const items = [...value, this.#any(type.element, 3, name)];
      const many = oneIn(6) && isSmall(items);
      return Array.from({ length: clamp(many ? pick([17, 130, 300]) : items.length + 1, type.size) }, () =>
        pick(items),
      );
    }
    return this.#any(type, 3, name);
  }

  #any(declared, depth, name?) {
    const type = resolve(declared);
    const seen = this.#seen.get(type);
    return seen && this.random.oneIn(2) ? this.random.pick(seen) : this.#fresh(type, depth, name);
  }

  #fresh(type, depth, name?) {
    const { below, pick, oneIn, bytes } = this.random;
    switch (type.kind) {
      case 'null':
        return true;
      case 'boolean':
        return oneIn(2);
      case 'integer':
        if (type.min === -Infinity && oneIn(4)) return pick([-1, -(2 ** 40), 2n ** 70n]);
        return clamp(oneIn(4) ? below(2 ** below(33)) : pick(NUMBERS), type);
      case 'enumerated':
        return type.extensible && oneIn(6) ? 70 : identifier(pick(membersOf(type)));
      case 'objectIdentifier':
        return pick(OBJECT_IDENTIFIERS);
      case 'octets':
        return this.#octets(type.size, depth, name);
      case 'bits': {
        const length = clamp(pick([0, 8, 96, 128, 136]), type.size);
        return { length, bytes: bytes(Math.ceil(length / 8)) };
      }
      case 'text':
        return this.#text(type);
      case 'list': {
        const length = clamp(depth > 0 ? below(3) : 0, type.size);
        return Array.from({ length }, () => this.#any(type.element, depth - 1, name));
      }
      case 'sequence': {
        const fields = fieldsOf(type);
        const sent = fields.filter(({ optional }) => !optional || (depth > 0 && oneIn(2 + (fields.length >> 3))));
        return Object.fromEntries(sent.map((field) => [field.key, this.#any(field.type, depth - 1, field.name)]));
      }
      default: {
        if (type.extensible && (depth < -4 || oneIn(20))) return { kind: '$unknown', index: 70, value: bytes(2) };
        const member = depth < -4 ? fieldsOf(type)[0] : pick(fieldsOf(type));
        return alternative(member, this.#any(member.type, depth - 1, member.name));
      }
    }
  }

  #octets(size, depth, name) {
    const { pick, oneIn, bytes } = this.random;
    if (CARRIED[name] && size.max === Infinity && depth > -2 && !oneIn(5)) return this.create(pick(CARRIED[name]), 4);
    if (size.max === 4 && size.min === 4) return pick(IPS);
    const wanted = pick([bytes(pick([0, 1, 12, 16, 300])), Buffer.alloc(16), Buffer.from(oddText(this.random))]);
    return oneIn(2) && size.min === 16 && size.max === 16
      ? Buffer.concat([Buffer.alloc(10), Buffer.alloc(2, pick([0, 0xff])), pick(IPS)])
      : Buffer.concat([wanted], clamp(wanted.length, size));
  }

  #text({ base, size, alphabet = base === 'NumericString' ? '0123456789 ' : undefined }) {
    const top = base === 'BMPString' ? 0xffff : 0xff;
    const isAllowed = (unit) => (alphabet ? alphabet.includes(unit) : unit.charCodeAt(0) <= top);
    const text = oddText(this.random).split('').filter(isAllowed).join('');
    return text.slice(0, size.max).padEnd(size.min, this.random.pick([...(alphabet ?? '\0 1a')]));
  }
}

/** Keeps a repeated list of repeated lists from outgrowing any packet. */
const isSmall = (items) => JSON.stringify(items, (_, value) => (typeof value === 'bigint' ? 0 : value)).length < 2000;
