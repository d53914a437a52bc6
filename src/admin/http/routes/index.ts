import type { HttpFeature } from '../route.js';
import { callRoutes } from './calls.js';
import { configRoutes } from './config.js';
import { descriptionRoutes } from './description.js';
import { endpointRoutes } from './endpoints.js';
import { eventRoutes } from './events.js';
import { metricsRoutes } from './metrics.js';
import { overviewRoutes } from './overview.js';
import { routingRoutes } from './routing.js';

export const FEATURES: readonly HttpFeature[] = [
  overviewRoutes,
  endpointRoutes,
  callRoutes,
  routingRoutes,
  configRoutes,
  eventRoutes,
  metricsRoutes,
  descriptionRoutes,
];
