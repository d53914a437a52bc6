import { apiUrl, type CallDetail, get, type MessageDetail, type MessageStep } from './api.js';
import { disconnectButton, OUTCOME_TONES } from './calls.js';
import { type Child, fill, h } from './dom.js';
import { duration, moment, sentence } from './format.js';
import { ladder, ladderKey, markSelected } from './ladder.js';
import { tree } from './tree.js';
import { live, type View } from './view.js';
import { badge, facts, heading, mono, notice, panel, peerText } from './widgets.js';

function headline(call: CallDetail, refresh: () => void): Child {
  const { id, from, to, outcome, number } = call;
  const tone = OUTCOME_TONES[outcome];
  const download = h(
    'a',
    { class: 'button primary', href: apiUrl(`history/${id}/pcap`), download: '' },
    'Download pcap',
  );
  return [
    heading(
      [peerText(from), h('span', 'muted', ' → '), peerText(to), ' ', badge(tone, outcome)],
      outcome === 'current' && number !== null && disconnectButton(number, `from ${from} to ${to}`, refresh),
      download,
    ),
    call.reason !== null && notice(tone, h('strong', {}, call.reason)),
    facts(
      ['Started', moment(call.startedAt)],
      ['Connected for', call.duration !== null && duration(call.duration)],
      ['Code', call.code],
      ['Call number', number],
      ['Call ID', call.callId !== null && h('span', 'mono', call.callId)],
    ),
    call.lacksStart && notice('warn', 'Its first messages were not kept: the history was off or full.'),
  ];
}

function decodedForm({ name, protocol, source, destination, at, decoded }: MessageDetail): Child {
  const time = `${moment(at)}${at.slice(-5, -1)}`;
  return [
    h(
      'header',
      {},
      h('div', 'row', h('h2', 'grow', name), badge('plain', protocol)),
      h('p', 'row muted', h('span', 'mono grow', `${source} → ${destination}`), mono(time)),
    ),
    h('div', 'padded', tree(decoded)),
  ];
}

/** One call: why it ended, its ladder, and beside that the chosen message. */
export const callView: View = ({ id, signal }) => {
  const [top, chart] = [h('div', 'stack'), h('div')];
  const inspector = h('aside', {
    class: 'panel inspector',
    'aria-label': 'Decoded message',
    tabindex: 0,
    hidden: true,
  });
  let path = `history/${encodeURIComponent(id)}`;
  let selected: number | undefined;
  let drawn: number | undefined;
  const select = async ({ index }: MessageStep) => {
    selected = index;
    markSelected(chart, index);
    const content = await get<MessageDetail>(`${path}/messages/${index}`).then(decodedForm, (error) =>
      notice('bad', sentence(error)),
    );
    if (selected !== index) return;
    fill(inspector, content);
    inspector.hidden = false;
    inspector.scrollTop = 0;
  };
  const draw = (call: CallDetail): Child => {
    const { steps } = call;
    path = `history/${call.id}`;
    fill(top, headline(call, refresh));
    if (drawn === steps.at(-1)?.index) return undefined;
    drawn = steps.at(-1)?.index;
    fill(chart, panel('Messages', ladder(call, select), ladderKey()));
    markSelected(chart, selected);
    const messages = steps.filter((step) => step.kind === 'message');
    const troubles = call.outcome === 'failed' ? messages.filter(({ trouble }) => trouble) : [];
    // What a peer said last is the likelier cause; what we sent is mostly its echo.
    const first = troubles.findLast(({ direction }) => direction === 'received') ?? troubles[0] ?? messages[0];
    if (selected === undefined && first) void select(first);
  };
  const { element, refresh } = live(signal, () => get<CallDetail>(path), draw);
  element.append(top, h('div', 'call', chart, inspector));
  return element;
};
