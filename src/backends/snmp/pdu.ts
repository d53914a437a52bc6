import {
  BerReader,
  compareOids,
  element,
  integer,
  integerBytes,
  integerFrom,
  MalformedSnmp,
  type Oid,
  oid,
  oidBytes,
  oidFrom,
  sequence,
  Tag,
} from './ber.js';

export const PduType = {
  get: 0xa0,
  getNext: 0xa1,
  response: 0xa2,
  set: 0xa3,
  trapV1: 0xa4,
  getBulk: 0xa5,
  inform: 0xa6,
  trap: 0xa7,
  report: 0xa8,
} as const;

export const ErrorStatus = { tooBig: 1, noSuchName: 2, noAccess: 6 } as const;

export const SYS_UP_TIME = oid('1.3.6.1.2.1.1.3.0');
export const TRAP_OID = oid('1.3.6.1.6.3.1.1.4.1.0');
/** The generic-trap of SNMPv1 that leaves the meaning to the enterprise. */
const ENTERPRISE_SPECIFIC = 6;

/** Kept as it came, so that a type that we do not know spoils nothing else. */
export interface Value {
  readonly tag: number;
  readonly content: Buffer;
}

export interface Binding {
  readonly name: Oid;
  readonly value: Value;
}

/** RFC 3416, 3. In a GetBulk, `status` is non-repeaters and `index` is max-repetitions. */
export interface Pdu {
  readonly type: number;
  readonly id: number;
  readonly status: number;
  readonly index: number;
  readonly bindings: readonly Binding[];
}

export const pduOf = (type: number, id: number, bindings: readonly Binding[]): Pdu => ({
  type,
  id,
  status: 0,
  index: 0,
  bindings,
});

export const emptyValue = (tag: number): Value => ({ tag, content: Buffer.alloc(0) });
export const oidValue = (name: Oid): Value => ({ tag: Tag.oid, content: oidBytes(name) });
export const integerValue = (value: number): Value => ({ tag: Tag.integer, content: integerBytes(value) });

/** For a Counter32, a Gauge32 or TimeTicks. It wraps. */
export const unsignedValue = (tag: number, value: number): Value => ({ tag, content: integerBytes(value >>> 0) });

/** A DisplayString: at most 255 characters of printable ASCII. */
export const textValue = (text: string): Value => ({
  tag: Tag.octets,
  content: Buffer.from(text.replace(/[^ -~]/gu, '?').slice(0, 255)),
});

/** Undefined unless it is a number of 32 bits. Old agents leave out the zero byte before a large unsigned one. */
export function numberIn({ tag, content }: Value): number | undefined {
  if (content.length < 1 || content.length > 5) return undefined;
  if (tag === Tag.integer) return integerFrom(content);
  const value = content.readUIntBE(0, content.length);
  return (tag === Tag.counter || tag === Tag.gauge || tag === Tag.ticks) && value < 2 ** 32 ? value : undefined;
}

export const encodeBinding = ({ name, value }: Binding): Buffer =>
  sequence(element(Tag.oid, oidBytes(name)), element(value.tag, value.content));

export function encodePdu({ type, id, status, index, bindings }: Pdu): Buffer {
  const list = sequence(Buffer.concat(bindings.map(encodeBinding)));
  return element(type, integer(id), integer(status), integer(index), list);
}

function readBindings(list: BerReader): Binding[] {
  const bindings: Binding[] = [];
  while (!list.isAtEnd) {
    const pair = list.sequence();
    bindings.push({ name: oidFrom(pair.read(Tag.oid)), value: pair.next() });
  }
  return bindings;
}

/** Named as RFC 3584, 3.1 names it for SNMPv2. A generic trap gets no name. */
function readTrapV1(fields: BerReader): Pdu {
  const enterprise = oidFrom(fields.read(Tag.oid));
  fields.read(Tag.ipAddress);
  const [generic, specific] = [fields.integer(), fields.integer()];
  if (specific < 0) throw new MalformedSnmp('a trap has a negative number');
  fields.read(Tag.ticks);
  const named =
    generic === ENTERPRISE_SPECIFIC ? [{ name: TRAP_OID, value: oidValue([...enterprise, 0, specific]) }] : [];
  return pduOf(PduType.trap, 0, [...named, ...readBindings(fields.sequence())]);
}

export function readPdu(reader: BerReader): Pdu {
  const { tag: type, content } = reader.next();
  if (type < PduType.get || type > PduType.report) throw new MalformedSnmp(`${type} is not a type of PDU`);
  const fields = new BerReader(content);
  if (type === PduType.trapV1) return readTrapV1(fields);
  const [id, status, index] = [fields.integer(), fields.integer(), fields.integer()];
  return { type, id, status, index, bindings: readBindings(fields.sequence()) };
}

/** Which notification a trap or an inform is. */
export function notificationIn({ bindings }: Pdu): Oid | undefined {
  const value = bindings.find(({ name }) => compareOids(name, TRAP_OID) === 0)?.value;
  return value?.tag === Tag.oid ? oidFrom(value.content) : undefined;
}
