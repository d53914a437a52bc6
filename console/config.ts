import { get, request, type WarningsJson } from './api.js';
import { button, h } from './dom.js';
import { sentence } from './format.js';
import { live, type View } from './view.js';
import { badge, type Column, heading, mono, notice, panel, table, toast } from './widgets.js';

const COLUMNS: Column<WarningsJson['items'][number]>[] = [
  ['Severity', ({ severity }) => badge(severity === 'warning' ? 'warn' : 'plain', severity)],
  ['Where', ({ file, line }) => mono(line > 0 ? `${file}:${line}` : file)],
  ['What', ({ message }) => message],
];

export const configView: View = ({ signal }) => {
  const { element, refresh } = live(
    signal,
    () => get<WarningsJson>('warnings'),
    ({ items, reloadErrors }) => [
      reloadErrors.length > 0 &&
        notice(
          'bad',
          h('strong', {}, 'The last reload was refused. The old config stays in force.'),
          h('code', {}, reloadErrors.join('\n')),
        ),
      panel('Warnings about the config in force', table(COLUMNS, items, 'There are none.')),
    ],
  );
  const reload = () =>
    request('POST', 'reload')
      .then(
        () => toast('The config is reloaded.'),
        (error) => toast(`Not reloaded. ${sentence(error).split('\n')[0]}`, true),
      )
      .finally(refresh);
  return [heading('Config', button({ class: 'primary' }, 'Reload', reload)), element];
};
