import type { Timer } from '../../../base/clock.js';
import { type HttpFeature, jsonRoute } from '../route.js';
import { array, integer, isoTime, named, object, time, type ValueOf } from '../schema.js';

const INTERVAL_SECONDS = 5;
/** A quarter of an hour. */
const SAMPLES = 180;

export const TrendsJson = named(
  'Trends',
  object({
    interval: integer('Seconds between two samples.'),
    samples: array(
      object({
        time: time(),
        endpoints: integer(),
        calls: integer('In progress.'),
        connected: integer('The calls that have connected since the sample before.'),
        unconnected: integer('Those that were refused, or have ended without connecting.'),
        relayBytes: integer('The media relayed since the sample before.'),
      }),
      'Oldest first.',
    ),
  }),
);
export type TrendsJson = ValueOf<typeof TrendsJson>;

/** Kept here, so that the console's graphs show the time before it was opened. */
export const trendRoutes: HttpFeature = ({ zone, clock, relay }, scope) => {
  const samples: TrendsJson['samples'][number][] = [];
  let counts = { connected: 0, unconnected: 0 };
  let relayed = relay.counts.bytes;
  let timer: Timer | undefined;
  const sample = () => {
    const { bytes } = relay.counts;
    const levels = { time: isoTime(clock.wallTime()), endpoints: zone.registrations.size, calls: zone.calls.size };
    if (samples.push({ ...levels, ...counts, relayBytes: Math.max(bytes - relayed, 0) }) > SAMPLES) samples.shift();
    counts = { connected: 0, unconnected: 0 };
    relayed = bytes;
    timer = clock.after(1000 * INTERVAL_SECONDS, sample);
  };
  sample();
  scope.onEnd(() => timer?.cancel());
  scope.on('callConnected', () => counts.connected++);
  scope.on('callEnded', ({ connectedAt }) => connectedAt === undefined && counts.unconnected++);
  scope.on('rasAnswered', ({ request }, reply) => {
    const isPlacing = request.kind === 'admissionRequest' && !request.value.answerCall;
    if (isPlacing && reply.kind === 'admissionReject') counts.unconnected++;
  });
  return [
    jsonRoute({
      method: 'GET',
      path: '/api/trends',
      id: 'getTrends',
      summary: 'The last 15 minutes in figures.',
      returns: TrendsJson,
      handle: () => ({ interval: INTERVAL_SECONDS, samples }),
    }),
  ];
};
