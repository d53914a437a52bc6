import { COMMAND_GROUPS, helpLine, usageOf } from '../admin/status/commands/index.js';
import { code, table } from './markdown.js';

const MARKDOWN_HEAD = `# Status port commands

This page is the output of \`nodegk commands --markdown\`. Case does not matter, and an \`ALIAS\` may start with \`h323:\`,
\`e164:\`, \`url:\` or \`email:\`. [Status port](status-port.md) describes access and events.
`;

export function listCommands(asMarkdown: boolean): number {
  const groups = Object.entries(COMMAND_GROUPS).map(([title, commands]) => {
    if (!asMarkdown) return `${title}\n${commands.map((command) => `  ${helpLine(command)}\n`).join('')}`;
    const rows = commands.map((command) => [
      code(usageOf(command)),
      command.names.slice(1).map(code).join(', '),
      command.help,
    ]);
    return `## ${title}\n\n${table(['Command', 'Also', 'Does'], rows)}`;
  });
  process.stdout.write([...(asMarkdown ? [MARKDOWN_HEAD] : []), ...groups].join('\n'));
  return 0;
}
