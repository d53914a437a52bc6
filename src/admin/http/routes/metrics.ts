import { Registry } from 'prom-client';
import { METRICS } from '../../metrics/index.js';
import { type HttpFeature, rawRoute } from '../route.js';

export const metricsRoutes: HttpFeature = (context, scope) => {
  const registry = new Registry();
  for (const feature of METRICS) feature(context, { ...scope, registers: [registry] });
  return [
    rawRoute({
      method: 'GET',
      path: '/metrics',
      id: 'getMetrics',
      summary: "The metrics, in Prometheus's text format.",
      contentType: 'text/plain',
      handle: async () => ({ contentType: registry.contentType, body: await registry.metrics() }),
    }),
  ];
};
