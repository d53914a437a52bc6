import { formatAddress } from '../../../protocol/address.js';
import { nodeViews, zoneCalls } from '../../cluster-view.js';
import { PAGING, page, pageOf } from '../paging.js';
import { type HttpFeature, jsonRoute } from '../route.js';
import { array, boolean, integer, named, nullable, object, string, type ValueOf } from '../schema.js';
import { AddressJson, CallJson, callJson } from '../zone-json.js';
import { textsOfCall } from './calls.js';

const ClusterJson = named(
  'Cluster',
  object({
    failure: nullable(string(), 'Why this node is out of touch with Redis. The rest is then what it last knew.'),
    nodes: array(
      object({ name: string(), self: boolean(), rasAddress: AddressJson, endpoints: integer(), calls: integer() }),
      'Those that are alive; none outside a cluster.',
    ),
  }),
);
export type ClusterJson = ValueOf<typeof ClusterJson>;

const ZoneCallJson = named('ZoneCall', object({ node: nullable(string(), 'Null outside a cluster.'), call: CallJson }));
export type ZoneCallJson = ValueOf<typeof ZoneCallJson>;

export const clusterRoutes: HttpFeature = (context) => [
  jsonRoute({
    method: 'GET',
    path: '/api/cluster',
    id: 'getCluster',
    summary: 'The nodes that share the zone.',
    returns: ClusterJson,
    handle: () => ({
      failure: context.cluster?.failure ?? null,
      nodes: (context.cluster ? nodeViews(context.cluster, context) : []).map(({ node, isSelf, endpoints, calls }) => ({
        ...{ endpoints, calls, name: node.name, self: isSelf, rasAddress: formatAddress(node.ras) },
      })),
    }),
  }),
  jsonRoute({
    method: 'GET',
    path: '/api/cluster/calls',
    id: 'listZoneCalls',
    summary: 'The calls of every node, each once. q searches as in /api/calls, and the names of the nodes.',
    query: PAGING,
    returns: pageOf(ZoneCallJson),
    handle: ({ query }) =>
      page(query, {
        all: () => zoneCalls(context),
        texts: ({ node, call }) => [node, ...textsOfCall(call())],
        toJson: ({ node, call }) => ({ node: node ?? null, call: callJson(call(), context.clock.now()) }),
      }),
  }),
];
