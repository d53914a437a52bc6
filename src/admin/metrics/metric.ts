import { Counter, Gauge, type Registry } from 'prom-client';
import type { Eventually } from '../../base/eventually.js';
import type { AdminContext } from '../context.js';
import type { Scope } from '../scope.js';

export interface MetricsScope extends Scope {
  /** For a prom-client constructor. Without it, a metric goes to the process's registry and is not served. */
  readonly registers: Registry[];
}

/**
 * Called each time that HTTP is turned on. A label's values come from our code or the config, never from a peer: that
 * would let the peer fill the operator's Prometheus.
 */
export type MetricsFeature = (context: AdminContext, scope: MetricsScope) => void;

/** A value, and then the value of each label. */
export type Sample = readonly [value: number, ...labels: string[]];

export interface Reading {
  readonly name: string;
  readonly help: string;
  readonly labelNames?: readonly string[];
  /** Called at each scrape. */
  read(): Eventually<number | Iterable<Sample>>;
}

/** A metric whose figures are kept elsewhere. It is a counter if its name ends in `_total`, and otherwise a gauge. */
export function expose({ registers }: MetricsScope, { name, help, labelNames = [], read }: Reading): void {
  const collect = async () => {
    const found = await read();
    metric.reset();
    for (const [value, ...labels] of typeof found === 'number' ? [[found] as const] : found)
      metric.labels(...labels).inc(value);
  };
  const options = { name, help, labelNames, registers, collect };
  const metric = name.endsWith('_total') ? new Counter(options) : new Gauge(options);
}
