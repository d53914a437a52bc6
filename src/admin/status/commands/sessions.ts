import { OperatorError } from '../../../base/errors.js';
import { Pattern } from '../../../base/pattern.js';
import { oneLine } from '../../../base/text.js';
import { formatAddress } from '../../../protocol/address.js';
import { type Command, SyntaxProblem, wholeNumber } from '../command.js';
import type { StatusSession } from '../session.js';

/** Each filter is run on each event. */
const MAX_FILTERS = 100;
const TRACE_LEVELS = new Map(Object.entries({ 0: 0, min: 0, 1: 1, 2: 2, max: 2 }));

const describe = ({ id, connection, user }: StatusSession): string =>
  `${id}\t${formatAddress(connection.stream.remote)}\t${oneLine(user)}`;

function filterCommands(kind: 'include' | 'exclude', title: string): Command[] {
  return [
    {
      names: [`Add${title}Filter`],
      arguments: 'REGEX',
      help: `While filtering, ${kind} the events that match.`,
      run(text, { session }) {
        if (session.filters[kind].length >= MAX_FILTERS)
          throw new OperatorError(`there are ${MAX_FILTERS} filters already`);
        session.filters[kind].push(new Pattern(text));
        return [`${title}Filter added`];
      },
    },
    {
      names: [`Remove${title}Filter`],
      arguments: 'INDEX',
      help: `Remove an ${kind} filter.`,
      run: (text, { session }) => [
        session.filters[kind].splice(wholeNumber(text), 1).length > 0 ? `${title}Filter removed` : 'Index mismatch.',
      ],
    },
    {
      names: [`Print${title}Filters`],
      help: `List the ${kind} filters.`,
      run(_, { session }) {
        const lines = session.filters[kind].map(({ source }, index) => `${index}) ${oneLine(source)}`);
        return lines.length > 0 ? ['Filter List:', ...lines, ';'] : ['No Filters are defined', ';'];
      },
    },
  ];
}

export const sessionCommands: readonly Command[] = [
  {
    names: ['Trace'],
    arguments: '[0|1|2|min|max]',
    help: 'Choose what this client is sent: 0 replies, 1 also CDRs, 2 all events.',
    run(text, { session }) {
      const level = text === '' ? session.traceLevel : TRACE_LEVELS.get(text.toLowerCase());
      if (level === undefined) throw new SyntaxProblem();
      session.traceLevel = level;
      return [`Output trace level is ${level}`];
    },
  },
  {
    names: ['Filter'],
    arguments: '[0|1]',
    help: "Turn this client's filters off or on.",
    run(text, { session }) {
      if (!/^[01]?$/.test(text)) throw new SyntaxProblem();
      if (text !== '') session.filtering = text === '1';
      return [`Filtering is ${session.filtering ? 'active' : 'not active'}`];
    },
  },
  ...filterCommands('include', 'Include'),
  ...filterCommands('exclude', 'Exclude'),
  {
    names: ['Who'],
    help: 'List the status clients.',
    run: (_, { hub }) => [...[...hub.sessions].map((session) => `  ${describe(session)}`), ';'],
  },
  {
    names: ['DisconnectSession', 'ds'],
    arguments: 'ID',
    help: 'Disconnect a status client.',
    run(text, { hub }) {
      const id = wholeNumber(text);
      const session = [...hub.sessions].find((one) => one.id === id);
      session?.connection.close();
      return [`Session ${id} ${session ? 'disconnected' : 'not found'}`];
    },
  },
  {
    names: ['Yell', 'y'],
    arguments: 'TEXT',
    help: 'Send a line to every status client.',
    run(text, { hub, session }) {
      hub.announce(`  ${describe(session).replaceAll('\t', ' ').trimEnd()}: ${text}`);
      return [];
    },
  },
  {
    names: ['Exit', 'Quit', 'q'],
    help: 'Close this connection.',
    run(_, { session }) {
      session.connection.close();
      return [];
    },
  },
];
