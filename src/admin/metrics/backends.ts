import { Counter, Histogram } from 'prom-client';
import { BACKEND_KINDS } from '../../backends/context.js';
import type { MetricsFeature } from './metric.js';

export const backendMetrics: MetricsFeature = (_, { on, registers }) => {
  const shared = { labelNames: ['backend'], registers };
  const durations = new Histogram({
    ...shared,
    name: 'nodegk_backend_request_duration_seconds',
    help: 'The time that a request to an outside server took, with its wait for a turn, whether or not it failed.',
    buckets: [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10],
  });
  const errors = new Counter({
    ...shared,
    name: 'nodegk_backend_errors_total',
    help: 'Requests to an outside server that failed or were not answered.',
  });
  // A series that appears with its first error shows no increase.
  for (const backend of BACKEND_KINDS) errors.inc({ backend }, 0);
  on('backendRequest', ({ kind: backend, durationMs, failure }) => {
    durations.observe({ backend }, durationMs / 1000);
    if (failure !== undefined) errors.inc({ backend });
  });
};
