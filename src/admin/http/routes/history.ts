import { CallHistory } from '../../history/history.js';
import { CallDetail, CallSummary, MessageDetail, OUTCOMES } from '../../history/json.js';
import { parseCallId } from '../../lookup.js';
import { HttpError } from '../errors.js';
import { PAGING, page, pageOf } from '../paging.js';
import { listParameter, optional, wordParameter } from '../parameters.js';
import { type HttpFeature, jsonRoute, rawRoute } from '../route.js';

const OFF = 'the call history is off: HistoryCalls in [Http] is 0';
const ONE = {
  method: 'GET',
  segments: { id: "The record's ID, or the call identifier." },
  errors: { 404: 'The history does not hold it, or is off.' },
} as const;

export const historyRoutes: HttpFeature = (context, scope) => {
  const history = new CallHistory(context);
  history.load();
  scope.on('reloadEnded', () => history.load());
  scope.onEnd(() => history.close());
  const missing = (message: string) => new HttpError(404, history.isOn ? message : OFF);
  const find = (id: string) => {
    const record = history.find(id, parseCallId(id));
    if (!record) throw missing(`the history does not hold the call ${id}`);
    return record;
  };
  return [
    jsonRoute({
      method: 'GET',
      path: '/api/history',
      id: 'listHistory',
      summary:
        "Current and recent calls and attempts, newest first. q searches their aliases, their parties' names and addresses, their reasons and codes, and whole call IDs.",
      query: { ...PAGING, outcome: optional(listParameter(wordParameter('Keeps these outcomes.', OUTCOMES))) },
      returns: pageOf(CallSummary),
      errors: { 404: 'The history is off.' },
      handle({ query: { outcome, q, ...paging } }) {
        if (!history.isOn) throw missing(OFF);
        const callId = parseCallId(q ?? '');
        return page(
          { ...paging, q: callId ?? q },
          {
            all: () => history.all(),
            keep: outcome && ((record) => outcome.includes(history.outcomeOf(record))),
            texts: (record) => (callId ? [record.callId] : record.texts),
            toJson: (record) => history.summary(record),
          },
        );
      },
    }),
    jsonRoute({
      ...ONE,
      path: '/api/history/{id}',
      id: 'getHistoryEntry',
      summary: "One call's parties and messages.",
      returns: CallDetail,
      handle: ({ segments }) => history.detail(find(segments.id)),
    }),
    jsonRoute({
      ...ONE,
      path: '/api/history/{id}/messages/{index}',
      id: 'getHistoryMessage',
      summary: 'One message, decoded.',
      segments: { ...ONE.segments, index: "The message's index." },
      returns: MessageDetail,
      handle({ segments: { id, index } }) {
        const message = history.message(find(id), /^\d+$/.test(index) ? Number(index) : -1);
        if (!message) throw missing(`the call has no message with the index ${index}`);
        return message;
      },
    }),
    rawRoute({
      ...ONE,
      path: '/api/history/{id}/pcap',
      id: 'getHistoryPcap',
      summary: "One call's messages as a file for Wireshark, with credentials masked.",
      contentType: 'application/vnd.tcpdump.pcap',
      async handle({ segments }) {
        const record = find(segments.id);
        const headers = { 'Content-Disposition': `attachment; filename="call-${record.id}.pcap"` };
        return { headers, body: await history.pcap(record) };
      },
    }),
  ];
};
