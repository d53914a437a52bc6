import { get, type H320DeviceJson, type H320EntityJson } from './api.js';
import { type Child, h } from './dom.js';
import { count, moment } from './format.js';
import { live, type View } from './view.js';
import { badge, type Column, facts, heading, mono, notice, panel, peerText, type Tone, table } from './widgets.js';

type Line = H320EntityJson['lines'][number] & { readonly entity: number };

/** For what the device did not give. */
const UNKNOWN = '–';
const STATE_TONES: Record<H320DeviceJson['state'], Tone> = { up: 'good', down: 'bad', waiting: 'plain' };
const HANG_UPS = { nearEndUser: 'its user', nearEndSystem: 'the device', farEnd: 'the far end' };

const figure = (value: number | null): string => (value === null ? UNKNOWN : count(value));
const names = (list: readonly string[] | null): string => (list === null ? UNKNOWN : list.join(', ') || 'none');

function bothWays(received: readonly string[] | null, sent: readonly string[] | null): string {
  return names(received) === names(sent) ? names(sent) : `${names(received)} in, ${names(sent)} out`;
}

function status({ status }: H320EntityJson): Child {
  if (status === null) return UNKNOWN;
  return badge(
    status === 'connected' ? 'good' : status === 'idle' || status === 'disconnected' ? 'plain' : 'info',
    status,
  );
}

const ENTITY_COLUMNS: Column<H320EntityJson>[] = [
  ['Entity', ({ index }) => index],
  ['Status', status],
  ['Site', ({ call }) => peerText(call.site ?? UNKNOWN)],
  ['Line rate', ({ call }) => names(call.lineRate)],
  ['Video', ({ call }) => bothWays(call.videoIn, call.videoOut)],
  ['Audio', ({ call }) => bothWays(call.audioIn, call.audioOut)],
  ['Uncorrected video errors', ({ channel }) => figure(channel.videoUncorrectableErrors)],
  ['Encryption', ({ call }) => call.encryption ?? UNKNOWN],
  [
    'Last hang-up',
    ({ call: { lastHangUp, lastCause } }) =>
      [lastHangUp && HANG_UPS[lastHangUp], lastCause && `cause ${lastCause}`].filter(Boolean).join(', ') || UNKNOWN,
  ],
  [
    'Capable of',
    ({ capabilities: { lineRates, video, audio } }) =>
      h('span', 'muted', [lineRates, video, audio].map(names).join('; ')),
  ],
];

const LINE_COLUMNS: Column<Line>[] = [
  ['Entity', ({ entity }) => entity],
  ['Line', ({ index }) => index ?? 'all'],
  ['Frames in', ({ framesIn }) => figure(framesIn)],
  ['Frames out', ({ framesOut }) => figure(framesOut)],
  ['Frame errors', ({ frameErrors }) => figure(frameErrors)],
  ['Alignment losses', ({ alignmentLosses }) => figure(alignmentLosses)],
  ['BAS errors', ({ basErrors }) => figure(basErrors)],
  ['CRC errors', ({ crcErrors }) => figure(crcErrors)],
  ['Error performance', ({ errorPerformance }) => figure(errorPerformance)],
];

function describe(device: H320DeviceJson): Child {
  const { name, state, problem, setback, entities, freeEntities, lineErrorPercent, polledAt, tree } = device;
  const lines = entities.flatMap(({ index, lines: own }) => own.map((line) => ({ ...line, entity: index })));
  const summary = h(
    'div',
    'padded stack',
    problem !== null &&
      notice(state === 'down' ? 'bad' : 'info', `There are no figures, and routing is as without them: ${problem}.`),
    setback !== null && notice('warn', `It goes last in routing: ${setback}.`),
    facts(
      ['Address', mono(device.address)],
      ['MIB', tree === 'itu' ? 'ITU' : tree],
      ['Last answer', polledAt !== null && moment(polledAt)],
      ['Free entities', freeEntities !== null && `${freeEntities} of ${entities.length}`],
      ['Errors on the worst line', lineErrorPercent !== null && `${Number(lineErrorPercent.toPrecision(2))}%`],
      ['Error notifications', device.notifications.tooManyErrors],
    ),
  );
  return panel(
    name,
    [
      summary,
      entities.length > 0 && table(ENTITY_COLUMNS, entities, ''),
      lines.length > 0 && table(LINE_COLUMNS, lines, ''),
    ],
    badge(STATE_TONES[state], state),
  );
}

export const h320View: View = ({ signal }) => [
  heading('H.320 gateways'),
  live(
    signal,
    () => get<{ items: H320DeviceJson[] }>('h320'),
    ({ items }) =>
      items.length > 0
        ? items.map(describe)
        : panel(
            undefined,
            h('p', 'empty', 'None is polled. Give a gateway SNMPCommunity or SNMPUser in its [EP::...] section.'),
          ),
  ).element,
];
