import { formatAddress } from '../../../protocol/address.js';
import { aliasText } from '../../../protocol/alias.js';
import { type Call, Phase } from '../../../zone/call.js';
import { parseCallId } from '../../lookup.js';
import { disconnectCall } from '../../operations.js';
import { HttpError } from '../errors.js';
import { PAGING, page, pageOf } from '../paging.js';
import { optional, textParameter, wordParameter } from '../parameters.js';
import { type HttpFeature, jsonRoute } from '../route.js';
import { CallJson, callJson } from '../zone-json.js';

const ONE = {
  path: '/api/calls/{number}',
  segments: { number: "The call's number." },
  returns: CallJson,
  errors: { 404: 'No call in progress has this number.' },
} as const;

export function textsOfCall({ caller, callee, sourceAliases, dialled, destination }: Call) {
  return [
    ...[caller, callee].flatMap(({ registration, address }) => [registration?.name, address && formatAddress(address)]),
    ...[...sourceAliases, ...dialled.aliases, ...destination.aliases].map(aliasText),
  ];
}

export const callRoutes: HttpFeature = ({ zone, clock }) => {
  const toJson = (call: Call) => callJson(call, clock.now());
  const find = (number: string) => {
    const call = /^\d+$/.test(number) ? zone.calls.byNumber(Number(number)) : undefined;
    if (!call) throw new HttpError(404, `no call in progress has the number ${number}`);
    return call;
  };
  const callsOf = (id: string) => [...new Set(zone.registrations.byId(id)?.parties?.map(({ call }) => call))];
  return [
    jsonRoute({
      method: 'GET',
      path: '/api/calls',
      id: 'listCalls',
      summary:
        "The calls in progress, oldest first. q searches their aliases, their parties' names and addresses, and whole call IDs.",
      query: {
        ...PAGING,
        state: optional(
          wordParameter('Keeps the calls in this state.', ['admitted', 'dialling', 'alerting', 'connected']),
        ),
        endpoint: optional(textParameter('Keeps the calls of the endpoint with this identifier.')),
      },
      returns: pageOf(CallJson),
      handle({ query: { state, endpoint, q, ...paging } }) {
        const callId = parseCallId(q ?? '');
        return page(
          { ...paging, q: callId ?? q },
          {
            all: () =>
              endpoint === undefined ? zone.calls.all() : callsOf(endpoint).sort((a, b) => a.number - b.number),
            keep: state && (({ phase }) => phase === Phase[state]),
            // Only a whole ID is looked for: a few digits would be found in many.
            texts: callId ? ({ identity }) => [identity.callId] : textsOfCall,
            toJson,
          },
        );
      },
    }),
    jsonRoute({
      ...ONE,
      method: 'GET',
      id: 'getCall',
      summary: 'One call in progress.',
      handle: ({ segments }) => toJson(find(segments.number)),
    }),
    jsonRoute({
      ...ONE,
      method: 'DELETE',
      id: 'disconnectCall',
      summary: 'End a call, as DisconnectCall does. Returns it, ended.',
      handle({ segments }) {
        const call = find(segments.number);
        disconnectCall(call, zone);
        return toJson(call);
      },
    }),
  ];
};
