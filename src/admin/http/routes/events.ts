import { BACKEND_KINDS } from '../../../backends/context.js';
import { formatAddress } from '../../../protocol/address.js';
import { RAS_ABBREVIATIONS, rejectReasonOf } from '../../../protocol/h225.js';
import type { AdminContext } from '../../context.js';
import { openScope, type Scope } from '../../scope.js';
import { listParameter, optional, wordParameter } from '../parameters.js';
import { type HttpFeature, type Outlet, rawRoute } from '../route.js';
import { array, either, isoTime, named, nullable, object, string, time, type ValueOf, words } from '../schema.js';
import {
  AddressJson,
  CallJson,
  callJson,
  DestinationJson,
  destinationJson,
  EndpointJson,
  endpointJson,
} from '../zone-json.js';

const CALL_EVENTS = ['callAlerting', 'callConnected', 'callEnded'] as const;
const TYPES = ['registered', 'unregistered', ...CALL_EVENTS, 'rejected', 'backendFailed', 'reloaded'] as const;
type EventType = (typeof TYPES)[number];

/** Keeps proxies from closing a quiet stream, and shows a reader that it is alive. */
const HEARTBEAT_MS = 15_000;

const EventJson = named(
  'Event',
  either(
    object({ type: words(['registered']), time: time(), endpoint: EndpointJson }),
    object({
      type: words(['unregistered']),
      time: time(),
      endpoint: EndpointJson,
      reason: string('requested, expired, operator, replaced or shutdown.'),
    }),
    object({ type: words(CALL_EVENTS), time: time(), call: CallJson }),
    object({
      type: words(['rejected']),
      time: time(),
      request: string('RRQ, ARQ, LRQ and so on.'),
      from: AddressJson,
      endpointId: nullable(string()),
      destination: nullable(DestinationJson),
      reason: string("H.225.0's name for it."),
      why: nullable(string()),
    }),
    object({ type: words(['backendFailed']), time: time(), backend: words(BACKEND_KINDS), why: string() }),
    object({
      type: words(['reloaded']),
      time: time(),
      errors: array(string(), 'Empty if the new config is in force.'),
    }),
  ),
);
export type EventJson = ValueOf<typeof EventJson>;

/** Calls `send` for each event of one type. */
function watch(type: EventType, { config, clock }: AdminContext, scope: Scope, send: (event: EventJson) => void): void {
  const now = () => isoTime(clock.wallTime());
  if (type === 'registered') {
    scope.on(type, (endpoint) => send({ type, time: now(), endpoint: endpointJson(endpoint, config.current) }));
  } else if (type === 'unregistered') {
    scope.on(type, (endpoint, reason) =>
      send({ type, time: now(), endpoint: endpointJson(endpoint, config.current), reason }),
    );
  } else if (type === 'rejected') {
    scope.on('rasAnswered', ({ request, from, registration, destination, why }, reply) => {
      const reason = rejectReasonOf(reply);
      if (reason === undefined) return;
      send({
        type,
        time: now(),
        request: RAS_ABBREVIATIONS[request.kind],
        from: formatAddress(from),
        endpointId: registration?.id ?? null,
        destination: destination ? destinationJson(destination) : null,
        reason,
        why: why ?? null,
      });
    });
  } else if (type === 'backendFailed') {
    scope.on('backendRequest', ({ kind, failure }) => {
      if (failure !== undefined) send({ type, time: now(), backend: kind, why: failure });
    });
  } else if (type === 'reloaded') {
    scope.on('reloadEnded', (errors) => send({ type, time: now(), errors }));
  } else {
    scope.on(type, (...[call]) => send({ type, time: now(), call: callJson(call, clock.now()) }));
  }
}

type Reader = (text: string) => void;

/** An event is listened to only while somebody reads its type, and is written out once for all of them. */
class Broadcast {
  readonly #channels = new Map<EventType, { readonly readers: Set<Reader>; end(): void }>();

  constructor(private readonly context: AdminContext) {}

  serve(outlet: Outlet, types: readonly EventType[]): void {
    const { clock } = this.context;
    let batch = '';
    const flush = () => {
      outlet.write(batch);
      batch = '';
    };
    // One write for each turn of the event loop, however many events it has had.
    const reader: Reader = (text) => {
      if (batch === '') setImmediate(flush);
      batch += text;
    };
    const beat = () => {
      reader(':\n\n');
      heartbeat = clock.after(HEARTBEAT_MS, beat);
    };
    let heartbeat = clock.after(HEARTBEAT_MS, beat);
    outlet.write('retry: 2000\n\n');
    for (const type of types) this.#join(type, reader);
    outlet.onClose(() => {
      heartbeat.cancel();
      for (const type of types) this.#leave(type, reader);
    });
  }

  #join(type: EventType, reader: Reader): void {
    const known = this.#channels.get(type);
    if (known) return void known.readers.add(reader);
    const scope = openScope(this.context.zone.events);
    const readers = new Set([reader]);
    this.#channels.set(type, { readers, end: scope.end });
    watch(type, this.context, scope, (event) => {
      const text = `data: ${JSON.stringify(event)}\n\n`;
      for (const one of readers) one(text);
    });
  }

  #leave(type: EventType, reader: Reader): void {
    const channel = this.#channels.get(type);
    if (!channel?.readers.delete(reader) || channel.readers.size > 0) return;
    channel.end();
    this.#channels.delete(type);
  }
}

export const eventRoutes: HttpFeature = (context) => {
  const broadcast = new Broadcast(context);
  return [
    rawRoute({
      method: 'GET',
      path: '/api/events',
      id: 'watchEvents',
      summary: "The zone's events as they happen, as server-sent events. The schema is that of each one's data.",
      query: { types: optional(listParameter(wordParameter('The events to send; all by default.', TYPES))) },
      contentType: 'text/event-stream',
      returns: EventJson,
      handle: ({ query }) => ({
        headers: { 'X-Accel-Buffering': 'no' },
        body: (outlet) => broadcast.serve(outlet, query.types ?? TYPES),
      }),
    }),
  ];
};
