import type { SettingInfo } from '../config/config.js';
import { CONFIG_PARTS } from '../daemon/config-parts.js';
import { code, table } from './markdown.js';

type Sections = readonly (readonly [name: string, settings: readonly SettingInfo[]])[];

const MARKDOWN_HEAD = `# Settings

Every setting that works. This page is the output of \`nodegk settings --markdown\`. A key in capitals stands for the
free keys of a section of rules. [Configuration](configuration.md) describes the file itself.
`;

const FORMATS = {
  text: (sections: Sections) =>
    sections
      .map(
        ([name, infos]) =>
          `[${name}]\n${infos.map((info) => `${info.key}=${info.default}\n    ${info.description} (${info.type})\n`).join('')}`,
      )
      .join('\n'),
  json(sections: Sections) {
    const all = sections.flatMap(([, infos]) => infos.map(({ type: _, ...shown }) => shown));
    return `${JSON.stringify(all, null, 2)}\n`;
  },
  markdown(sections: Sections) {
    const tables = sections.map(([name, infos]) => {
      const rows = infos.map((info) => [code(info.key), code(info.default), info.type, info.description]);
      return `## [${name}]\n\n${table(['Key', 'Default', 'Value', 'Meaning'], rows)}`;
    });
    return [MARKDOWN_HEAD, ...tables].join('\n');
  },
};

export function listSettings(format: keyof typeof FORMATS): number {
  const all = CONFIG_PARTS.flatMap((part) => part.settings);
  const names = [...new Set(all.map(({ section }) => section))];
  process.stdout.write(FORMATS[format](names.map((name) => [name, all.filter(({ section }) => section === name)])));
  return 0;
}
