import type { HttpFeature } from '../route.js';
import { callRoutes } from './calls.js';
import { clusterRoutes } from './cluster.js';
import { configRoutes } from './config.js';
import { consoleRoutes } from './console.js';
import { descriptionRoutes } from './description.js';
import { endpointRoutes } from './endpoints.js';
import { eventRoutes } from './events.js';
import { h320Routes } from './h320.js';
import { historyRoutes } from './history.js';
import { metricsRoutes } from './metrics.js';
import { overviewRoutes } from './overview.js';
import { routingRoutes } from './routing.js';
import { trendRoutes } from './trends.js';

export const FEATURES: readonly HttpFeature[] = [
  overviewRoutes,
  endpointRoutes,
  callRoutes,
  historyRoutes,
  trendRoutes,
  consoleRoutes,
  routingRoutes,
  h320Routes,
  clusterRoutes,
  configRoutes,
  eventRoutes,
  metricsRoutes,
  descriptionRoutes,
];
