import { OperatorError } from '../../../base/errors.js';
import { oneField, oneLine } from '../../../base/text.js';
import { formatAddress } from '../../../protocol/address.js';
import { nodeViews, zoneCalls } from '../../cluster-view.js';
import type { Command } from '../command.js';
import { callLines } from '../formats.js';

export const clusterCommands: readonly Command[] = [
  {
    names: ['PrintClusterNodes', 'nodes'],
    help: 'List the live nodes of the cluster, this one first, with their endpoints and calls.',
    run(_, context) {
      const { cluster } = context;
      if (!cluster) throw new OperatorError('[Cluster] has no Url');
      const lines = nodeViews(cluster, context).map(
        ({ node, endpoints, calls }) => `Node|${oneField(node.name)}|${formatAddress(node.ras)}|${endpoints}|${calls};`,
      );
      return ['ClusterNodes', ...lines, oneLine(`Redis: ${cluster.failure ?? 'in touch'}`), ';'];
    },
  },
  {
    names: ['PrintZoneCalls', 'zc'],
    help: "List the calls of every node, each once, under its node's name.",
    *run(_, context) {
      const calls = zoneCalls(context).sort((a, b) => (a.node ?? '').localeCompare(b.node ?? ''));
      yield 'ZoneCalls';
      for (const [index, { node, call }] of calls.entries()) {
        if (node !== calls[index - 1]?.node) yield `Node ${oneField(node ?? '')}`;
        yield* callLines(call(), false, context.clock.now());
      }
      yield `Number of Calls: ${calls.length}`;
      yield ';';
    },
  },
];
