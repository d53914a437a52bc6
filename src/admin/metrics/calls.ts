import { Histogram } from 'prom-client';
import type { Call } from '../../zone/call.js';
import { countCalls } from '../census.js';
import { expose, type MetricsFeature } from './metric.js';
import { Tally } from './tally.js';

/** Q.850 has seven bits for it. A backend's verdict may hold any number. */
const causeLabel = (cause: number) => (Number.isInteger(cause) && cause >= 0 && cause < 128 ? cause : 'other');

export const callMetrics: MetricsFeature = ({ zone, clock }, scope) => {
  const { registers } = scope;
  expose(scope, {
    name: 'nodegk_calls',
    help: 'Calls in progress.',
    labelNames: ['state'],
    read: () => Object.entries(countCalls(zone).byPhase).map(([state, count]) => [count, state]),
  });
  expose(scope, {
    name: 'nodegk_call_bandwidth_bytes_per_second',
    help: 'The bandwidth that the calls in progress were granted, both directions together.',
    read: () => (100 * countCalls(zone).bandwidth) / 8,
  });

  const ended = { connected: 0, failed: 0 };
  const releases = new Tally<string, string | number>();
  expose(scope, {
    name: 'nodegk_calls_ended_total',
    help: 'Calls that have ended, by whether they had connected. A rejected ARQ is no call.',
    labelNames: ['outcome'],
    read: () => Object.entries(ended).map(([outcome, count]) => [count, outcome]),
  });
  expose(scope, {
    name: 'nodegk_call_releases_total',
    help: 'Calls that have ended, by who ended them and the Q.850 cause.',
    labelNames: ['by', 'cause'],
    read: () => releases.samples(),
  });
  const setup = new Histogram({
    name: 'nodegk_call_setup_seconds',
    help: "From a routed call's admission to its first Alerting, or to its Connect if it has none.",
    buckets: [0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30],
    registers,
  });
  const duration = new Histogram({
    name: 'nodegk_call_duration_seconds',
    help: 'The connected time of the calls that have ended.',
    buckets: [5, 15, 30, 60, 180, 600, 1800, 3600, 7200],
    registers,
  });

  // A call that fails over may ring more than once.
  const timed = new WeakSet<Call>();
  const reached = (call: Call) => {
    if (!call.routed || timed.has(call)) return;
    timed.add(call);
    setup.observe((clock.now() - call.startedAt) / 1000);
  };
  scope.on('callAlerting', reached);
  scope.on('callConnected', reached);
  scope.on('callEnded', ({ connectedAt }, { by, cause }) => {
    ended[connectedAt === undefined ? 'failed' : 'connected']++;
    releases.add(by, causeLabel(cause));
    if (connectedAt !== undefined) duration.observe((clock.now() - connectedAt) / 1000);
  });
};
