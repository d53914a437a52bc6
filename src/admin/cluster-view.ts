import type { ClusterMember } from '../cluster/node.js';
import { loadCall } from '../state/saved-call.js';
import type { Call } from '../zone/call.js';
import type { ClusterNode } from '../zone/cluster.js';
import type { AdminContext } from './context.js';

export interface NodeView {
  readonly node: ClusterNode;
  readonly isSelf: boolean;
  readonly endpoints: number;
  readonly calls: number;
}

/** `call` is made when it is asked for: most of a long list is never shown. */
export interface ZoneCall {
  /** Undefined outside a cluster. */
  readonly node: string | undefined;
  call(): Call;
}

/** Each call once, on the node that keeps its record. Ours come first. */
export function zoneCalls({ zone, cluster, clock }: AdminContext): ZoneCall[] {
  const own = zone.calls.all().filter(({ isMirror }) => !isMirror);
  const remote = [...(cluster?.calls.remote.values() ?? [])].filter(({ orphanedAt }) => orphanedAt === undefined);
  return [
    ...own.map((call) => ({ node: cluster?.self.name, call: () => call })),
    ...remote.map(({ node, saved }) => ({ node, call: () => loadCall(saved, zone.registrations, clock) })),
  ];
}

function tally(names: readonly (string | undefined)[]): Map<string | undefined, number> {
  const counts = new Map<string | undefined, number>();
  for (const name of names) counts.set(name, (counts.get(name) ?? 0) + 1);
  return counts;
}

export function nodeViews(cluster: ClusterMember, context: AdminContext): NodeView[] {
  const { registrations } = context.zone;
  const calls = tally(zoneCalls(context).map(({ node }) => node));
  return [cluster.self, ...cluster.nodes.values()].map((node) => {
    const isSelf = node === cluster.self;
    return {
      node,
      isSelf,
      endpoints: registrations.countAt(isSelf ? undefined : node.name),
      calls: calls.get(node.name) ?? 0,
    };
  });
}
