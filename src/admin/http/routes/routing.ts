import { formatAddress } from '../../../protocol/address.js';
import { isUp } from '../../census.js';
import { explainCall } from '../../explain-route.js';
import { textParameter } from '../parameters.js';
import { type HttpFeature, jsonRoute } from '../route.js';
import { array, boolean, integer, named, nullable, object, string, type ValueOf, words } from '../schema.js';
import { AddressJson, AliasJson, addressJson, aliasesJson } from '../zone-json.js';

export const ExplanationJson = named(
  'Explanation',
  object({
    outcome: words(['routed', 'rejected'], 'A neighbor or the parent is not asked, and counts as having no route.'),
    steps: array(
      object({
        text: string(),
        origin: nullable(object({ file: string(), line: integer() }), 'The line of the config that decided it.'),
      }),
    ),
    routes: array(
      object({ policy: string(), address: AddressJson, endpointId: nullable(string()), aliases: array(AliasJson) }),
      'Best first.',
    ),
    rejection: nullable(object({ reason: string("H.225.0's name for it."), why: string() })),
  }),
);
export type ExplanationJson = ValueOf<typeof ExplanationJson>;

export const NeighborJson = named(
  'Neighbor',
  object({
    name: string(),
    gatekeeperId: string(),
    host: nullable(string(), 'As the config gives it.'),
    address: nullable(AddressJson, 'Null until its name resolves.'),
    up: boolean('It has an address, and answered its last ping if it is sent any.'),
    pinged: boolean(),
  }),
);
export type NeighborJson = ValueOf<typeof NeighborJson>;

export const routingRoutes: HttpFeature = (context) => [
  jsonRoute({
    method: 'GET',
    path: '/api/route',
    id: 'explainRoute',
    summary: 'How a call would be routed, as ExplainRoute shows it. Nothing changes, and no other gatekeeper is asked.',
    query: {
      from: textParameter('An alias, an endpoint identifier, an IP address, the name of a neighbor, or "parent".'),
      to: textParameter('The number, alias or address that is dialled.'),
    },
    returns: ExplanationJson,
    async handle({ query }): Promise<ExplanationJson> {
      const { steps, routes, rejection } = await explainCall(query.from, query.to, context);
      return {
        outcome: routes.length > 0 ? 'routed' : 'rejected',
        steps: steps.map(({ text, origin }) => ({
          text,
          origin: origin ? { file: origin.file, line: origin.line } : null,
        })),
        routes: routes.map(({ policy, address, registration, aliases }) => ({
          policy,
          address: formatAddress(address),
          endpointId: registration?.id ?? null,
          aliases: aliasesJson(aliases),
        })),
        rejection: rejection ?? null,
      };
    },
  }),
  jsonRoute({
    method: 'GET',
    path: '/api/neighbors',
    id: 'listNeighbors',
    summary: 'The neighbors, in the order of the config.',
    returns: object({ items: array(NeighborJson) }),
    handle: () => ({
      items: context.neighbors.all.map((neighbor) => ({
        name: neighbor.config.name,
        gatekeeperId: neighbor.config.gatekeeperId,
        host: neighbor.config.host?.host ?? null,
        address: addressJson(neighbor.address),
        up: isUp(neighbor),
        pinged: neighbor.config.ping,
      })),
    }),
  }),
];
