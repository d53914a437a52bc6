import { backendMetrics } from './backends.js';
import { callMetrics } from './calls.js';
import { clusterMetrics } from './cluster.js';
import { daemonMetrics } from './daemon.js';
import { h320Metrics } from './h320.js';
import { limitMetrics } from './limits.js';
import { mediaMetrics } from './media.js';
import type { MetricsFeature } from './metric.js';
import { rasMetrics } from './ras.js';
import { stateMetrics } from './state.js';
import { zoneMetrics } from './zone.js';

export const METRICS: readonly MetricsFeature[] = [
  // In the order in which they are served.
  zoneMetrics,
  rasMetrics,
  callMetrics,
  mediaMetrics,
  backendMetrics,
  h320Metrics,
  stateMetrics,
  clusterMetrics,
  limitMetrics,
  daemonMetrics,
];
