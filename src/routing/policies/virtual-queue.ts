import { oneField } from '../../base/text.js';
import { formatAliases } from '../../protocol/alias.js';
import type { QueuedCall } from '../../zone/events.js';
import { formatDestination } from '../../zone/route.js';
import type { Policy, PolicyContext } from '../policy.js';
import { type RouteRequest, routeTo, type Verdict } from '../request.js';
import { type QueueAnswer, queueSettings } from '../virtual-queues.js';

/** What GnuGk's applications expect where a caller has no endpoint identifier. It must stay one word. */
function callerIdOf({ caller, location }: RouteRequest): string {
  const source = location?.sourceInfo?.length ? `_${formatAliases(location.sourceInfo)}` : '';
  const id = caller?.id ?? (location ? `${location.gatekeeperIdentifier ?? ''}${source}` || 'unknown' : 'unregistered');
  return oneField(id).replace(/\s/g, '_');
}

function describe(queue: string, request: RouteRequest, { host }: PolicyContext): QueuedCall {
  const { kind, from, caller, identity, location, sourceAliases, destination } = request;
  const localIp = kind === 'Setup' ? host.socketFor(from.ip)?.local.ip : undefined;
  return {
    ...{ queue, sourceAliases, callerId: callerIdOf(request), callId: identity?.callId },
    from: caller?.signalAddress ?? from,
    reference: identity?.callReference ?? location?.requestSeqNum ?? 0,
    calledAddress: destination.address ?? (localIp === undefined ? undefined : host.signalAddressFor(localIp, from.ip)),
  };
}

function follow(answer: QueueAnswer, request: RouteRequest, { zone }: PolicyContext): Verdict | undefined {
  if (answer.kind === 'refusal') return answer;
  const { alias, address, localIp } = answer;
  const aliases = alias ? [alias] : [];
  request.destination = { aliases, address };
  request.explain?.(`vqueue: the application sends it to ${formatDestination(request.destination)}`);
  return (
    address &&
    routeTo({ policy: 'vqueue', address, aliases, localIp, registration: zone.registrations.reachedAt(address) })
  );
}

/** An application on the status port picks the destination. An alias goes on down the chain. */
export const virtualQueuePolicy: Policy = {
  name: 'vqueue',
  config: [queueSettings],
  route(request, context) {
    const { queues, host } = context;
    const { kind, from, identity, location } = request;
    const queue = queues.queueIn(request.destination.aliases);
    if (queue === undefined || request.dryRun) {
      request.explain?.(
        queue === undefined
          ? 'vqueue: it is no virtual queue'
          : `vqueue: a status client would be asked where calls to ${queue} go`,
      );
      return undefined;
    }
    const byAsker = `${from.ip} ${queue}`;
    const known = kind === 'Setup' ? queues.recall([identity?.callId ?? '', byAsker]) : undefined;
    if (known) return follow(known, request, context);
    return queues.wait(describe(queue, request, context)).then((answer) => {
      if (location && answer.kind === 'assignment' && host.signalling.all.length > 0)
        queues.remember(location.callIdentifier?.guid.toString('hex') ?? byAsker, answer);
      return follow(answer, request, context);
    });
  },
};
