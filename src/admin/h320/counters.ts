import { CHANNEL_COUNTERS, type H320Counter, type H320Entity, type H320Tree, LINE_COUNTERS } from './types.js';

const MODULUS = 2 ** 32;
/** A counter that fell has wrapped if that takes no more than this: an hour of video frames at 2 Mbit/s, with room. */
const LARGEST_WRAPPED_GAIN = 2 ** 25;
/** One second of a line. A share of fewer frames says little. */
const LEAST_FRAMES = 100;
const CRC_BLOCKS_PER_SECOND = 50;

type Counts = Partial<Record<H320Counter, number>>;
type Reading = Readonly<Partial<Record<H320Counter, number | null>>>;

export interface Progress {
  readonly gains: Counts;
  /** Undefined if no line carried enough to tell. */
  readonly worst: { readonly percent: number; readonly entity: number } | undefined;
}

export const isFree = ({ status }: H320Entity): boolean => status === 'idle' || status === 'disconnected';

function hasNewCall(before: H320Entity, now: H320Entity): boolean {
  if (isFree(before) && now.status !== null && !isFree(now)) return true;
  return Boolean(before.call.site && now.call.site && before.call.site !== now.call.site);
}

/** What the counters of one row have gained. They all start again together, but not before the new call sends frames. */
function gainsOf(names: readonly H320Counter[], before: Reading, now: Reading, isNewCall: boolean): Counts {
  const pairs = names.flatMap((name) => {
    const [from, to] = [before[name], now[name]];
    return typeof from === 'number' && typeof to === 'number'
      ? [{ name, from, to, gain: (to - from + MODULUS) % MODULUS }]
      : [];
  });
  const wasReset = pairs.some(({ from, to, gain }) =>
    isNewCall ? gain > 0 : to < from && gain > LARGEST_WRAPPED_GAIN,
  );
  return Object.fromEntries(pairs.map(({ name, to, gain }) => [name, wasReset ? to : gain]));
}

export function addCounts(sum: Partial<Record<H320Counter, number | null>>, more: Counts): void {
  for (const name of [...LINE_COUNTERS, ...CHANNEL_COUNTERS]) {
    if (more[name] !== undefined) sum[name] = (sum[name] ?? 0) + more[name];
  }
}

const ZEROS: Reading = Object.fromEntries(LINE_COUNTERS.map((name) => [name, 0]));

/** What has happened between two polls. An entity that is new to us gains nothing: its counters may be of any age. */
export function progressOf(tree: H320Tree, earlier: readonly H320Entity[], entities: readonly H320Entity[]): Progress {
  const known = new Map(earlier.map((entity) => [entity.index, entity]));
  const gains: Counts = {};
  let worst: Progress['worst'];
  for (const entity of entities) {
    const judge = (errors: number, of: number) => {
      const percent = Math.min((100 * errors) / of, 100);
      if (!worst || percent > worst.percent) worst = { percent, entity: entity.index };
    };
    const before = known.get(entity.index);
    const isNewCall = before !== undefined && hasNewCall(before, entity);
    if (before) addCounts(gains, gainsOf(CHANNEL_COUNTERS, before.channel, entity.channel, isNewCall));
    for (const line of entity.lines) {
      // The gauge keeps its last value after the call.
      if (tree === 'itu' && entity.status === 'connected' && line.errorPerformance !== null)
        judge(line.errorPerformance, CRC_BLOCKS_PER_SECOND);
      if (!before) continue;
      const old = before.lines.find(({ index }) => index === line.index) ?? ZEROS;
      const gained = gainsOf(LINE_COUNTERS, old, line, isNewCall);
      addCounts(gains, gained);
      const { framesIn, frameErrors } = gained;
      if (framesIn === undefined || frameErrors === undefined) continue;
      const frames = Math.max(framesIn, frameErrors);
      if (frames >= LEAST_FRAMES) judge(frameErrors, frames);
    }
  }
  return { gains, worst };
}
