import { type Child, h, svg } from './dom.js';

const [WIDTH, HEIGHT] = [300, 100];
/** A gatekeeper that has just started gets a shorter axis, but not so short that two samples fill it. */
const MIN_SPAN_SECONDS = 60;

export interface Series {
  readonly color: 'info' | 'good' | 'bad' | 'violet' | 'teal';
  /** Oldest first. */
  readonly values: readonly number[];
}

interface Graph {
  readonly title: string;
  readonly figures: Child;
  readonly series: readonly Series[];
  /** Seconds between two values. */
  readonly interval: number;
  /** The scale reaches above this, however low the values are. */
  readonly least?: number;
  format(value: number): string;
}

/** The least of 1, 2, 5, 10, 20 and so on that is above `value`. */
function ceiling(value: number): number {
  const unit = 10 ** Math.floor(Math.log10(Math.max(value, 1)));
  return unit * ([1, 2, 5].find((step) => step * unit > value) ?? 10);
}

export function graph({ title, figures, series, interval, least = 0, format }: Graph): HTMLElement {
  const peak = Math.max(0, ...series.flatMap(({ values }) => values));
  const top = ceiling(Math.max(peak, least));
  const seconds = Math.max(MIN_SPAN_SECONDS, ...series.map(({ values }) => (values.length - 1) * interval));
  const minutes = Math.ceil(seconds / 60);
  const curves = series.map(({ color, values }) => {
    const x = (position: number) => WIDTH * (1 - ((values.length - 1 - position) * interval) / (60 * minutes));
    const points = values.map((value, position) => `${x(position)},${HEIGHT * (1 - value / top)}`).join(' ');
    return svg(
      'g',
      { class: color },
      svg('polygon', { class: 'area', points: `${x(0)},${HEIGHT} ${points} ${WIDTH},${HEIGHT}` }),
      svg('polyline', { class: 'line', points }),
    );
  });
  const grid = [0, HEIGHT / 2, HEIGHT].map((y) => svg('line', { class: 'grid', x1: 0, x2: WIDTH, y1: y, y2: y }));
  const label = `${title} in the last ${minutes} min: at most ${format(peak)}`;
  return h(
    'figure',
    'panel padded graph',
    h('figcaption', {}, h('h2', 'muted', title), h('div', 'row', figures)),
    h('div', 'scale', format(top)),
    svg(
      'svg',
      { viewBox: `0 0 ${WIDTH} ${HEIGHT}`, preserveAspectRatio: 'none', role: 'img', 'aria-label': label },
      grid,
      curves,
    ),
    h('div', 'scale', h('span', {}, `${minutes} min ago`), h('span', {}, 'now')),
  );
}
