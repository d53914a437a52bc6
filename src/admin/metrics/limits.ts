import { LIMIT_NAMES } from '../../net/limits.js';
import { expose, type MetricsFeature } from './metric.js';

export const limitMetrics: MetricsFeature = ({ limits, lobby, daemon }, scope) => {
  expose(scope, {
    name: 'nodegk_limit_reached_total',
    help: 'Requests, packets and connections that a limit has refused or cut down.',
    labelNames: ['limit'],
    read: () => LIMIT_NAMES.map((name) => [limits.timesReached(name), name]),
  });
  expose(scope, {
    name: 'nodegk_pending_connections',
    help: 'Signalling connections that have sent no Setup yet.',
    read: () => lobby.size,
  });
  expose(scope, {
    name: 'nodegk_internal_errors_total',
    help: 'Exceptions in nodegk itself. Each has ended one message or call, and is in the log.',
    read: () => daemon.log.faultCount,
  });
};
