import { expose, type MetricsFeature } from './metric.js';

export const clusterMetrics: MetricsFeature = (context, scope) => {
  expose(scope, {
    name: 'nodegk_cluster_nodes',
    help: 'The live nodes, with this one; 0 outside a cluster.',
    read: () => (context.cluster ? context.cluster.nodes.size + 1 : 0),
  });
  expose(scope, {
    name: 'nodegk_cluster_connected',
    help: '1 while this node is in touch with Redis.',
    read: () => Number(context.cluster !== undefined && context.cluster.failure === undefined),
  });
  expose(scope, {
    name: 'nodegk_cluster_remote_registrations',
    help: 'Those of the registrations that speak to another node.',
    read: () => context.zone.registrations.size - context.zone.registrations.countAt(undefined),
  });
};
