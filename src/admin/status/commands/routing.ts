import { oneField, oneLine } from '../../../base/text.js';
import { formatAddress } from '../../../protocol/address.js';
import { explainRoute } from '../../explain-route.js';
import { type Command, SyntaxProblem } from '../command.js';

export const routingCommands: readonly Command[] = [
  {
    names: ['ExplainRoute'],
    arguments: 'FROM NUMBER',
    help: 'Show how a call would be routed, and change nothing.',
    async run(text, context) {
      const [, quoted, word, dialled] = /^(?:"([^"]+)"|(\S+))\s+(.+)$/.exec(text) ?? [];
      if (dialled === undefined) throw new SyntaxProblem();
      const steps = await explainRoute(quoted ?? word ?? '', dialled, context);
      // Some clients take the first ";" for the end of the reply.
      return [...steps.map((step) => oneLine(step).replaceAll(';', '%3B')), ';'];
    },
  },
  {
    names: ['PrintNeighbors', 'pn'],
    help: 'List the neighbors. One that does not answer its pings is "disabled".',
    run(_, { neighbors: { all } }) {
      const lines = all.map(({ config, address, down }) => {
        const where = address ? formatAddress(address) : (config.host?.host ?? 'unknown');
        return `NB|${oneField(config.gatekeeperId)}|${where}|${down || !address ? 'disabled' : 'enabled'}|`;
      });
      return ['Neighbors', ...lines, `Number of Neighbors: ${all.length}`, ';'];
    },
  },
  {
    names: ['GK'],
    help: 'Show our registration with the parent gatekeeper.',
    run(_, { parent: { session, failure } }) {
      return [
        session
          ? `${formatAddress(session.gatekeeper)}\t${oneField(session.endpointId)}`
          : `not registered\tReason: ${failure}`,
        ';',
      ];
    },
  },
];
