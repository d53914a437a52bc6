import { type Oid, oid, Tag } from '../../backends/snmp/ber.js';
import type { LocalEngine } from '../../backends/snmp/local-engine.js';
import { integerValue, oidValue, textValue, unsignedValue, type Value } from '../../backends/snmp/pdu.js';
import { VERSION } from '../../base/version.js';
import { zoneSettings } from '../../zone/settings.js';
import type { SnmpContext } from './context.js';

/** GnuGk's subtree. etc/mibs/NODEGK-MIB.txt describes it. */
export const GATEKEEPER = oid('1.3.6.1.4.1.27938.11');
const SYSTEM = oid('1.3.6.1.2.1.1');
const ENGINE = oid('1.3.6.1.6.3.10.2.1');

/** A scalar. `name` ends in its instance, 0. */
export interface Scalar {
  readonly name: Oid;
  read(): Value;
}

const gauge = (value: number): Value => unsignedValue(Tag.gauge, Math.min(value, 2 ** 32 - 1));

/** In the order of a walk. */
export function scalarsOf(
  { config, zone }: SnmpContext,
  engine: LocalEngine,
  traceLevel: () => number,
): readonly Scalar[] {
  const { calls, registrations } = zone;
  const catchAll = (key: string) => config.current.ini.entries('Routing::CatchAll', key)[0]?.value;
  const group = (parent: Oid, members: Record<number, () => Value>) =>
    Object.entries(members).map(([arc, read]) => ({ name: [...parent, Number(arc), 0], read }));
  return [
    ...group(SYSTEM, {
      1: () => textValue(`nodegk ${VERSION}`),
      // GnuGk names itself by its long version's object.
      2: () => oidValue([...GATEKEEPER, 1, 2]),
      3: () => unsignedValue(Tag.ticks, engine.upMs / 10),
      5: () => textValue(config.get(zoneSettings).name),
    }),
    ...group([...GATEKEEPER, 1], {
      1: () => textValue(VERSION.slice(0, 10)),
      2: () => textValue(`Gatekeeper(nodegk) Version(${VERSION}) Sys(Node ${process.version} ${process.platform})`),
      3: () => gauge(registrations.size),
      4: () => gauge(calls.size),
      5: () => gauge(traceLevel()),
      6: () => textValue(catchAll('CatchAllIP') || catchAll('CatchAllAlias') || 'catchall'),
      7: () => unsignedValue(Tag.counter, calls.counters.total),
      8: () => unsignedValue(Tag.counter, calls.counters.successful),
      // From H.225.0's 100 bit/s to kbit/s.
      9: () => gauge(Math.floor(calls.all().reduce((sum, { bandwidth }) => sum + bandwidth, 0) / 10)),
    }),
    ...group(ENGINE, {
      1: () => ({ tag: Tag.octets, content: engine.id }),
      2: () => integerValue(engine.state.boots),
      3: () => integerValue(engine.state.time),
    }),
  ];
}
