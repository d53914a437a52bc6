import { expose, type MetricsFeature } from './metric.js';

export const stateMetrics: MetricsFeature = (context, scope) => {
  const gauge = (name: string, help: string, read: () => number | undefined) =>
    expose(scope, { name, help, read: () => read() ?? 0 });
  const backlog = () => context.accounting.backlog?.figures;
  gauge('nodegk_accounting_backlog_records', 'Stop records that wait to be tried again.', () => backlog()?.waiting);
  gauge('nodegk_accounting_backlog_age_seconds', 'The age of the first of them.', () => backlog()?.ageSeconds);
  gauge('nodegk_accounting_parked_records', 'Stop records that a server keeps refusing.', () => backlog()?.parked);
  gauge(
    'nodegk_state_write_failures_total',
    'Batches that the state file has not taken.',
    () => context.state?.failedBatches,
  );
};
