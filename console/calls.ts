import { type CallJson, type CallSummary, request } from './api.js';
import { type Child, h } from './dom.js';
import { aliasList, bitRate, duration, moment } from './format.js';
import { listing } from './listing.js';
import { href, type View } from './view.js';
import { badge, type Column, dangerButton, heading, mono, nowrap, peerText, type Tone, tabs } from './widgets.js';

export const OUTCOME_TONES: Record<CallSummary['outcome'], Tone> = {
  current: 'info',
  completed: 'good',
  cancelled: 'plain',
  located: 'plain',
  failed: 'bad',
};

const TABS = { current: 'Current', recent: 'Recent', failed: 'Failed' };

const started: Column<CallSummary> = [
  'Started',
  ({ id, startedAt }) => h('a', { href: href('calls', id), class: 'nowrap' }, moment(startedAt)),
];
const from: Column<CallSummary> = ['From', (call) => peerText(call.from)];
const to: Column<CallSummary> = ['To', (call) => peerText(call.to)];
const reason: Column<CallSummary> = [
  'Why',
  (call) => h('a', { href: href('calls', call.id), class: 'quiet', tabindex: -1 }, call.reason),
];

export const HISTORY_COLUMNS: Record<'recent' | 'failed', readonly Column<CallSummary>[]> = {
  recent: [
    ...[started, from, to],
    ['Outcome', ({ outcome }) => badge(OUTCOME_TONES[outcome], outcome)],
    ['Duration', (call) => call.duration !== null && nowrap(duration(call.duration))],
    reason,
  ],
  failed: [started, from, to, reason, ['Code', ({ code }) => code !== null && badge('bad', code)]],
};

export function disconnectButton(number: number, parties: string, done: () => void): Child {
  return dangerButton({
    verb: 'Disconnect',
    key: String(number),
    question: `Disconnect call ${number}, ${parties}?`,
    async run() {
      await request('DELETE', `calls/${number}`).finally(done);
      return `Call ${number} is disconnected.`;
    },
  });
}

const callerOf = ({ caller, sourceAliases }: CallJson): string =>
  caller.name ?? (aliasList(sourceAliases) || caller.address) ?? '';
const dialledOf = ({ dialled }: CallJson): string => aliasList(dialled.aliases) || (dialled.address ?? '');

function party({ endpointId, address }: CallJson['caller'], name: string | null): Child {
  if (endpointId !== null) return h('a', { href: href('endpoints', endpointId) }, peerText(name ?? endpointId));
  return name === null ? mono(address) : peerText(name);
}

export const currentColumns = (refresh: () => void): Column<CallJson>[] => [
  ['Call', ({ callId, number }) => h('a', { href: href('calls', callId), 'data-key': `call ${number}` }, `#${number}`)],
  ['Started', ({ startedAt }) => nowrap(moment(startedAt))],
  ['Caller', (call) => party(call.caller, callerOf(call))],
  ['Dialled', (call) => peerText(dialledOf(call))],
  ['Callee', ({ callee, neighbor }) => [party(callee, callee.name), neighbor !== null && ` through ${neighbor}`]],
  ['State', ({ state }) => badge(state === 'connected' ? 'good' : 'info', state)],
  ['Duration', (call) => call.connectedAt !== null && nowrap(duration(call.duration))],
  ['Bandwidth', ({ bandwidth }) => bandwidth > 0 && nowrap(bitRate(bandwidth))],
  ['Media', ({ media }) => media && [media.codec, media.proxied && [' ', badge('plain', 'relayed')]]],
  ['', (call) => disconnectButton(call.number, `from ${callerOf(call)} to ${dialledOf(call)}`, refresh)],
];

export const callsView: View = (visit) => {
  const asked = visit.query.get('show');
  const show = asked === 'recent' || asked === 'failed' ? asked : 'current';
  const { search, element } =
    show === 'current'
      ? listing(visit, {
          path: 'calls',
          searches: 'Alias, address or call ID',
          ifEmpty: 'No call is in progress.',
          columns: currentColumns,
        })
      : listing(visit, {
          path: 'history',
          filter: { outcome: show === 'failed' ? 'failed' : 'completed,cancelled,located,failed' },
          searches: 'Alias, address, reason or call ID',
          ifEmpty: show === 'failed' ? 'No call has failed.' : 'No call has ended yet.',
          columns: () => HISTORY_COLUMNS[show],
        });
  const kinds = tabs('Kinds of call', TABS, show, (name) => href('calls', '', { show: name }));
  return [heading('Calls', kinds, search), element];
};
