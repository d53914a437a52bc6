import { Counter } from 'prom-client';
import { isUp } from '../census.js';
import { expose, type MetricsFeature } from './metric.js';

export const zoneMetrics: MetricsFeature = ({ zone, neighbors, parent }, scope) => {
  expose(scope, {
    name: 'nodegk_endpoints',
    help: 'Endpoints in the table, the permanent ones included.',
    read: () => zone.registrations.size,
  });
  let registrations = 0;
  scope.on('registered', () => registrations++);
  expose(scope, {
    name: 'nodegk_registrations_total',
    help: 'Endpoints that have registered, or have changed their aliases.',
    read: () => registrations,
  });
  const unregistrations = new Counter({
    name: 'nodegk_unregistrations_total',
    help: 'Endpoints that have left the table.',
    labelNames: ['reason'],
    registers: scope.registers,
  });
  for (const reason of ['requested', 'expired', 'operator', 'replaced', 'shutdown']) unregistrations.inc({ reason }, 0);
  scope.on('unregistered', (_, reason) => unregistrations.inc({ reason }));
  expose(scope, {
    name: 'nodegk_neighbor_up',
    help: '1 if a neighbor has an address, and answered its last ping if it is sent any.',
    labelNames: ['neighbor'],
    read: () => neighbors.all.map((neighbor) => [Number(isUp(neighbor)), neighbor.config.name]),
  });
  expose(scope, {
    name: 'nodegk_parent_registered',
    help: '1 while we are registered with a parent gatekeeper.',
    read: () => Number(parent.session !== undefined),
  });
};
