import { type ExplanationJson, get } from './api.js';
import { type Child, fill, h } from './dom.js';
import { aliasList, plural, sentence } from './format.js';
import { href, remember, type View } from './view.js';
import { type Column, heading, mono, notice, panel, peerText, table } from './widgets.js';

const COLUMNS: Column<ExplanationJson['routes'][number]>[] = [
  [
    'Address',
    ({ address, endpointId }) =>
      endpointId === null ? mono(address) : h('a', { href: href('endpoints', endpointId) }, mono(address)),
  ],
  ['Called as', ({ aliases }) => peerText(aliasList(aliases))],
  ['Policy', ({ policy }) => policy],
];

function explanation({ steps, routes, rejection }: ExplanationJson): Child {
  const [best, ...spare] = routes;
  const lines = steps.map(({ text, origin }) =>
    h('li', {}, text, origin && [' ', h('span', 'mono muted', `${origin.file}:${origin.line}`)]),
  );
  const reserve = spare.length > 0 ? `, with ${plural(spare.length, 'route')} in reserve` : '';
  return [
    best
      ? notice('good', h('strong', {}, `The call would go to ${best.address}${reserve}.`))
      : notice(
          'bad',
          h('strong', {}, `The call would be refused: ${rejection?.why ?? 'it has no route'}.`),
          rejection?.reason,
        ),
    panel('How it is decided', h('ol', 'steps', lines)),
    best && panel('Routes, best first', table(COLUMNS, routes, '')),
  ];
}

export const routeView: View = ({ query }) => {
  const field = (name: string, placeholder: string) =>
    h('input', {
      name,
      placeholder,
      value: query.get(name) ?? '',
      required: true,
      autocomplete: 'off',
      spellcheck: 'false',
    });
  const from = field('from', 'Alias, endpoint identifier, IP address or neighbor');
  const to = field('to', 'Number, alias or address');
  const result = h('div', { class: 'stack', 'aria-live': 'polite' });
  const form = h(
    'form',
    'panel padded row',
    h('label', 'field', 'Caller', from),
    h('label', 'field', 'Dials', to),
    h('button', 'primary', 'Explain'),
  );
  let turn = 0;
  const explain = async () => {
    const mine = ++turn;
    const call = { from: from.value.trim(), to: to.value.trim() };
    remember(call);
    const content = await get<ExplanationJson>('route', call).then(explanation, (error) =>
      notice('bad', sentence(error)),
    );
    if (mine === turn) fill(result, content);
  };
  form.addEventListener('submit', (event) => {
    event.preventDefault();
    void explain();
  });
  if (from.value && to.value) void explain();
  return [
    heading('Route tester'),
    h(
      'p',
      'muted',
      'Shows what the gatekeeper would do with a call. No call is placed, and no other gatekeeper is asked.',
    ),
    form,
    result,
  ];
};
