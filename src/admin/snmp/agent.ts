import { compareOids, type Oid, startsWith, Tag } from '../../backends/snmp/ber.js';
import type { Accepted } from '../../backends/snmp/local-engine.js';
import {
  type Binding,
  ErrorStatus,
  emptyValue,
  encodeBinding,
  type Pdu,
  PduType,
  pduOf,
  type Value,
} from '../../backends/snmp/pdu.js';
import type { Scalar } from './objects.js';

/** Three lengths around the bindings, and two more with SNMPv3, may each grow by two bytes. */
const LENGTH_SLACK = 10;

function get(scalars: readonly Scalar[], name: Oid): Binding {
  const scalar = scalars.find((one) => startsWith(name, one.name.slice(0, -1)));
  if (scalar && compareOids(scalar.name, name) === 0) return { name, value: scalar.read() };
  return { name, value: emptyValue(scalar ? Tag.noSuchInstance : Tag.noSuchObject) };
}

function next(scalars: readonly Scalar[], name: Oid): Binding {
  const scalar = scalars.find((one) => compareOids(one.name, name) > 0);
  return scalar ? { name: scalar.name, value: scalar.read() } : { name, value: emptyValue(Tag.endOfMibView) };
}

function* bulk(scalars: readonly Scalar[], { status, index: repetitions, bindings }: Pdu): Generator<Binding> {
  const nonRepeaters = Math.max(status, 0);
  for (const { name } of bindings.slice(0, nonRepeaters)) yield next(scalars, name);
  let row = bindings.slice(nonRepeaters);
  for (let round = 0; round < repetitions; round++) {
    row = row.map(({ name }) => next(scalars, name));
    yield* row;
    if (row.every(({ value }) => value.tag === Tag.endOfMibView)) return;
  }
}

function* each(request: Pdu, read: (name: Oid) => Binding): Generator<Binding> {
  for (const { name } of request.bindings) yield read(name);
}

/** However often a request names it. */
function readOnce({ name, read }: Scalar): Scalar {
  let value: Value | undefined;
  return { name, read: () => (value ??= read()) };
}

/** The reply to a request (RFC 3416, 4.2), or undefined if the PDU is not one. Nothing can be written. */
export function answer(objects: readonly Scalar[], { pdu, maxSize, reply }: Accepted): Buffer | undefined {
  const scalars = objects.map(readOnce);
  const respond = (bindings: readonly Binding[], status = 0, index = 0) =>
    reply({ ...pduOf(PduType.response, pdu.id, bindings), status, index });
  const fitting = (bindings: Iterable<Binding>) => {
    const taken: Binding[] = [];
    let room = maxSize - respond([]).length - LENGTH_SLACK;
    for (const binding of bindings) {
      room -= encodeBinding(binding).length;
      if (room < 0) break;
      taken.push(binding);
    }
    return taken;
  };
  const whole = (bindings: Iterable<Binding>, status = 0, index = 0) => {
    const taken = fitting(bindings);
    return taken.length < pdu.bindings.length ? respond([], ErrorStatus.tooBig) : respond(taken, status, index);
  };
  switch (pdu.type) {
    case PduType.get:
      return whole(each(pdu, (name) => get(scalars, name)));
    case PduType.getNext:
      return whole(each(pdu, (name) => next(scalars, name)));
    case PduType.getBulk:
      return respond(fitting(bulk(scalars, pdu)));
    case PduType.set:
      return whole(pdu.bindings, ErrorStatus.noAccess, Math.min(pdu.bindings.length, 1));
    default:
      return undefined;
  }
}
