import { CHANNEL_COUNTERS, type H320Device, LINE_COUNTERS, NOTIFICATIONS, STATUSES } from '../../h320/types.js';
import { type HttpFeature, jsonRoute } from '../route.js';
import {
  array,
  integer,
  named,
  nullable,
  number,
  object,
  type Schema,
  string,
  time,
  type ValueOf,
  words,
} from '../schema.js';

const count = nullable(integer());
const flags = nullable(
  array(string()),
  'The names of the bits that are set; a number whose bits are not defined is in hex.',
);

const each = <Name extends string, T>(names: readonly Name[], schema: Schema<T>) =>
  Object.fromEntries(names.map((name) => [name, schema])) as Record<Name, Schema<T>>;

export const H320EntityJson = named(
  'H320Entity',
  object(
    {
      index: integer(),
      status: nullable(words(STATUSES), 'One that is idle or disconnected is free.'),
      capabilities: object({
        ...each(['lineRates', 'video', 'audio', 'data', 'encryption', 'remoteControl'] as const, flags),
        maxVideoRate: nullable(integer(), 'kbit/s in the ITU tree.'),
      }),
      call: object(
        {
          site: nullable(string(), "The address that was called, in the device's own words."),
          ...each(['lineRate', 'videoIn', 'videoOut', 'audioIn', 'audioOut', 'data'] as const, flags),
          encryption: nullable(words(['h233', 'other'])),
          remoteControl: nullable(words(['h281', 'other'])),
          lastHangUp: nullable(words(['nearEndUser', 'nearEndSystem', 'farEnd'])),
          lastCause: nullable(integer(), 'Q.850; 0 if the near end hung up.'),
        },
        'The call in progress, or else the last one.',
      ),
      channel: object({ connections: count, ...each(CHANNEL_COUNTERS, count) }),
      lines: array(
        object({
          index: nullable(integer(), 'Null in the experimental tree, which has one row for all connections.'),
          ...each(LINE_COUNTERS, count),
          errorPerformance: nullable(
            integer(),
            "CRC blocks in error, of a second's 50; a counter in the experimental tree.",
          ),
        }),
        'The counters start again with each call.',
      ),
    },
    'Null is a value that the device did not give.',
  ),
);
export type H320EntityJson = ValueOf<typeof H320EntityJson>;

export const H320DeviceJson = named(
  'H320Device',
  object({
    name: string('Its [EP::...] section.'),
    address: nullable(string(), 'Where it was last polled.'),
    state: words(['waiting', 'up', 'down'], 'Only one that is up has entities or a setback.'),
    problem: nullable(string(), 'Why it is not up.'),
    tree: nullable(words(['itu', 'experimental'])),
    polledAt: nullable(time(), 'When it last answered.'),
    freeEntities: count,
    lineErrorPercent: nullable(number(), 'Of its worst line, at the last poll.'),
    setback: nullable(string(), 'Why it goes to the back of the route list.'),
    totals: object(
      each([...LINE_COUNTERS, ...CHANNEL_COUNTERS], count),
      'What its counters have gained while it was polled, over all calls and wraps.',
    ),
    notifications: object(each(NOTIFICATIONS, integer())),
    entities: array(H320EntityJson),
  }),
);
export type H320DeviceJson = ValueOf<typeof H320DeviceJson>;

export const h320Routes: HttpFeature = ({ snmp }) => [
  jsonRoute({
    method: 'GET',
    path: '/api/h320',
    id: 'listH320Devices',
    summary: 'The endpoints whose H.320 entities are polled by SNMP, as PrintH320Entities shows them.',
    returns: object({ items: array(H320DeviceJson) }),
    handle: (): { items: H320Device[] } => ({ items: snmp.h320.devices }),
  }),
];
