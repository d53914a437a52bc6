import { backendMetrics } from './backends.js';
import type { MetricsFeature } from './metric.js';

export const METRICS: readonly MetricsFeature[] = [
  // In the order in which they are served.
  backendMetrics,
];
