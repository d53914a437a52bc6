import { describeApi } from '../openapi.js';
import { type HttpFeature, jsonRoute } from '../route.js';
import { anyJson } from '../schema.js';

export const descriptionRoutes: HttpFeature = (_, { routes }) => [
  jsonRoute({
    method: 'GET',
    path: '/api/openapi.json',
    id: 'getDescription',
    summary: 'This description.',
    returns: anyJson('An OpenAPI 3.1 document.'),
    handle: () => describeApi(routes),
  }),
];
