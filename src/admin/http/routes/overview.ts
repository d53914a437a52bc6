import { VERSION } from '../../../base/version.js';
import { callModeSettings, zoneSettings } from '../../../zone/settings.js';
import { countCalls, isUp } from '../../census.js';
import type { AdminContext } from '../../context.js';
import { HttpError } from '../errors.js';
import { type HttpFeature, jsonRoute } from '../route.js';
import { boolean, integer, isoTime, named, nullable, object, string, time, type ValueOf, words } from '../schema.js';
import { AddressJson, addressJson } from '../zone-json.js';

export const OverviewJson = named(
  'Overview',
  object({
    name: string('The gatekeeper identifier.'),
    version: string(),
    mode: words(['routed', 'direct']),
    maintenance: boolean(),
    time: time("The gatekeeper's clock."),
    startedAt: time(),
    uptime: integer('Seconds.'),
    endpoints: integer(),
    calls: object({
      current: integer(),
      connected: integer('Of the current ones.'),
      total: integer('Since the start, or since ResetCallCounters.'),
      successful: integer('Of the total, those that connected.'),
    }),
    bandwidth: object(
      { used: integer(), available: nullable(integer(), 'Null without TotalBandwidth.') },
      'Bits a second.',
    ),
    relay: object({ sessions: integer(), packets: integer('Since the start.'), bytes: integer('Since the start.') }),
    neighbors: object({ total: integer(), up: integer() }),
    parent: nullable(AddressJson, 'The parent gatekeeper, while we are registered with it.'),
    warnings: integer('About the config in force.'),
  }),
);
export type OverviewJson = ValueOf<typeof OverviewJson>;

function overview({ config, clock, zone, daemon, relay, neighbors, parent, alternates }: AdminContext): OverviewJson {
  const { byPhase, bandwidth } = countCalls(zone);
  const { bandwidthAvailable, counters, size } = zone.calls;
  const { sessions, packets, bytes } = relay.counts;
  return {
    name: config.get(zoneSettings).name,
    version: VERSION,
    mode: config.get(callModeSettings).routed ? 'routed' : 'direct',
    maintenance: alternates.maintenance.state !== undefined,
    time: isoTime(clock.wallTime()),
    startedAt: isoTime(daemon.started.wall),
    uptime: Math.floor((clock.now() - daemon.started.monotonic) / 1000),
    endpoints: zone.registrations.size,
    calls: { current: size, connected: byPhase.connected, total: counters.total, successful: counters.successful },
    bandwidth: {
      used: 100 * bandwidth,
      available: Number.isFinite(bandwidthAvailable) ? 100 * bandwidthAvailable : null,
    },
    relay: { sessions, packets, bytes },
    neighbors: { total: neighbors.all.length, up: neighbors.all.filter(isUp).length },
    parent: addressJson(parent.session?.gatekeeper),
    warnings: daemon.diagnostics.filter(({ severity }) => severity === 'warning').length,
  };
}

export const overviewRoutes: HttpFeature = (context) => [
  jsonRoute({
    method: 'GET',
    path: '/healthz',
    id: 'getHealth',
    summary: 'Whether the gatekeeper takes new registrations and calls.',
    returns: object({ status: words(['ok']) }),
    errors: { 503: 'It is starting, stopping, or in maintenance mode.' },
    handle() {
      if (!context.isServing) throw new HttpError(503, 'the gatekeeper is starting or stopping');
      if (context.alternates.maintenance.state) throw new HttpError(503, 'the gatekeeper is in maintenance mode');
      return { status: 'ok' as const };
    },
  }),
  jsonRoute({
    method: 'GET',
    path: '/api/overview',
    id: 'getOverview',
    summary: 'The gatekeeper in figures.',
    returns: OverviewJson,
    handle: () => overview(context),
  }),
];
