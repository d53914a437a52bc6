import type { Backlog } from '../../../accounting/backlog.js';
import { cdrLine } from '../../../accounting/cdr.js';
import { OperatorError } from '../../../base/errors.js';
import { oneField } from '../../../base/text.js';
import { rfc822 } from '../../../base/timestamp.js';
import type { Command, CommandContext } from '../command.js';

const MAX_LISTED = 1000;

function backlogOf({ accounting }: CommandContext): Backlog {
  if (!accounting.backlog) throw new OperatorError('records are kept only with a StateDirectory');
  return accounting.backlog;
}

export const backlogCommands: readonly Command[] = [
  {
    names: ['PrintParkedRecords'],
    help: `List the first ${MAX_LISTED} stop records that a server keeps refusing, and why.`,
    async run(_, context) {
      const backlog = backlogOf(context);
      const lines = (await backlog.parked(MAX_LISTED)).flatMap(({ record: { call, gatekeeperName }, why = '' }) =>
        call ? [`Parked|${call.sessionId}|${oneField(why)};`, cdrLine(call, rfc822, gatekeeperName)] : [],
      );
      return [...lines, `Number of parked records: ${backlog.figures.parked}`, ';'];
    },
  },
  {
    names: ['RetryRecords'],
    help: 'Try the stop records that wait or are parked again now.',
    run(_, context) {
      const backlog = backlogOf(context);
      const { waiting, parked } = backlog.figures;
      backlog.retryAll();
      return [`Retrying ${waiting + parked} records.`];
    },
  },
  {
    names: ['DiscardParkedRecords'],
    help: 'Write the parked records to the log, and forget them.',
    async run(_, context) {
      const count = await backlogOf(context).discardParked(({ record }) => context.accounting.logAsLost(record));
      return [`Discarded ${count} records.`];
    },
  },
];
