import { Histogram } from 'prom-client';
import { VERSION } from '../../base/version.js';
import { expose, type MetricsFeature, type MetricsScope } from './metric.js';

const PROBE_MS = 50;

/**
 * How late a timer fires, in real time whatever the gatekeeper's clock. A histogram that only grows, so that any number
 * of servers can scrape it; prom-client's own figures start anew at each scrape, and cannot be turned off.
 */
function watchEventLoop({ registers, onEnd }: MetricsScope): void {
  const lag = new Histogram({
    name: 'nodegk_event_loop_lag_seconds',
    help: `How late a timer fires that is set ${1000 / PROBE_MS} times a second. RAS and signalling wait as long.`,
    buckets: [0.002, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5],
    registers,
  });
  let last = performance.now();
  const probe = setInterval(() => {
    const now = performance.now();
    lag.observe(Math.max(now - last - PROBE_MS, 0) / 1000);
    last = now;
  }, PROBE_MS).unref();
  onEnd(() => clearInterval(probe));
}

export const daemonMetrics: MetricsFeature = ({ daemon }, scope) => {
  watchEventLoop(scope);
  let isConfigCurrent = true;
  scope.on('reloadEnded', (errors) => {
    isConfigCurrent = errors.length === 0;
  });
  expose(scope, {
    name: 'nodegk_config_last_reload_successful',
    help: '0 if the last reload was refused, and the old config stays in force.',
    read: () => Number(isConfigCurrent),
  });
  expose(scope, {
    name: 'nodegk_build_info',
    help: 'Always 1.',
    labelNames: ['version', 'node'],
    read: () => [[1, VERSION, process.versions.node]],
  });
  expose(scope, {
    name: 'process_start_time_seconds',
    help: 'When the gatekeeper started, since the Unix epoch.',
    read: () => Math.floor(daemon.started.wall / 1000),
  });
  expose(scope, {
    name: 'process_cpu_seconds_total',
    help: 'The processor time of all threads.',
    read() {
      const { user, system } = process.cpuUsage();
      return (user + system) / 1e6;
    },
  });
  expose(scope, {
    name: 'process_resident_memory_bytes',
    help: 'The memory in use.',
    read: () => process.memoryUsage.rss(),
  });
};
