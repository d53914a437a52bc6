import { formatAddress } from '../../../protocol/address.js';
import { aliasText } from '../../../protocol/alias.js';
import { Role } from '../../../protocol/h225.js';
import type { Registration } from '../../../zone/registration.js';
import { evictEndpoint } from '../../operations.js';
import { HttpError } from '../errors.js';
import { PAGING, page, pageOf } from '../paging.js';
import { optional, wordParameter } from '../parameters.js';
import { type HttpFeature, jsonRoute } from '../route.js';
import { EndpointJson, endpointJson, ROLES } from '../zone-json.js';

const ONE = {
  path: '/api/endpoints/{id}',
  segments: { id: 'The endpoint identifier.' },
  returns: EndpointJson,
  errors: { 404: 'No endpoint has this identifier.' },
} as const;

export const endpointRoutes: HttpFeature = ({ zone, config }) => {
  const toJson = (endpoint: Registration) => endpointJson(endpoint, config.current);
  const find = (id: string) => {
    const endpoint = zone.registrations.byId(id);
    if (!endpoint) throw new HttpError(404, `no endpoint has the identifier ${id}`);
    return endpoint;
  };
  return [
    jsonRoute({
      method: 'GET',
      path: '/api/endpoints',
      id: 'listEndpoints',
      summary: 'The endpoints, oldest first. q searches their aliases, identifiers and signalling addresses.',
      query: { ...PAGING, role: optional(wordParameter('Keeps the endpoints that have this role.', ROLES)) },
      returns: pageOf(EndpointJson),
      handle: ({ query: { role, ...paging } }) =>
        page(paging, {
          all: () => zone.registrations.all(),
          keep: role && (({ roles }) => (roles & Role[role]) !== 0),
          texts: ({ id, aliases, signalAddress }) => [id, formatAddress(signalAddress), ...aliases.map(aliasText)],
          toJson,
        }),
    }),
    jsonRoute({
      ...ONE,
      method: 'GET',
      id: 'getEndpoint',
      summary: 'One endpoint.',
      handle: ({ segments }) => toJson(find(segments.id)),
    }),
    jsonRoute({
      ...ONE,
      method: 'DELETE',
      id: 'unregisterEndpoint',
      summary: 'Unregister an endpoint and end its calls, as UnregisterEP does. Returns it as it was.',
      handle({ segments }) {
        const endpoint = find(segments.id);
        const before = toJson(endpoint);
        evictEndpoint(endpoint, zone);
        return before;
      },
    }),
  ];
};
