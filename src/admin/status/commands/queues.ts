import { OperatorError } from '../../../base/errors.js';
import { hostSettings } from '../../../net/host.js';
import { parseAddress } from '../../../protocol/address.js';
import { parseTypedAlias } from '../../../protocol/alias.js';
import { parseIp } from '../../../protocol/ip.js';
import { numberedRefusal, refusal } from '../../../routing/refusal.js';
import type { QueueAnswer } from '../../../routing/virtual-queues.js';
import { parseCallId } from '../../lookup.js';
import { type Command, type CommandContext, type Reply, SyntaxProblem, wholeNumber, wordsOf } from '../command.js';

const TICKET = 'CALLER_ID CALL_REF [CALL_ID]';

/** An application gets no reply unless something is wrong, as from GnuGk. */
function answer(
  [callerId = '', reference = '', id = '-']: readonly string[],
  given: QueueAnswer,
  { queues }: CommandContext,
): Reply {
  const callId = id === '-' ? undefined : parseCallId(id);
  if (id !== '-' && callId === undefined) throw new SyntaxProblem();
  const ticket = {
    callerId,
    callId,
    reference: callId !== undefined && reference === '-' ? -1 : wholeNumber(reference),
  };
  if (!queues.answer(ticket, given)) throw new OperatorError('no such call waits in a virtual queue');
  return [];
}

function toGateway(
  [name = '', target = '', ...ticket]: readonly string[],
  localIp: string | undefined,
  context: CommandContext,
): Reply {
  const alias = name === '-' ? undefined : parseTypedAlias(name);
  const address = parseAddress(target, context.config.get(hostSettings).endpointPort);
  if (!address || (name !== '-' && !alias)) throw new SyntaxProblem();
  return answer(ticket, { kind: 'assignment', alias, address, localIp }, context);
}

export const queueCommands: readonly Command[] = [
  {
    names: ['RouteToAlias', 'rta'],
    arguments: `ALIAS ${TICKET}`,
    help: 'Answer a RouteRequest: route the call as if this alias had been dialled.',
    run(text, context) {
      const [name = '', ...ticket] = wordsOf(text, 3, 4);
      const alias = parseTypedAlias(name);
      if (!alias) throw new SyntaxProblem();
      return answer(ticket, { kind: 'assignment', alias }, context);
    },
  },
  {
    names: ['RouteToGateway', 'rtg'],
    arguments: `ALIAS IP[:PORT] ${TICKET}`,
    help: 'Answer a RouteRequest: call this alias at that address. "-" is no alias.',
    run: (text, context) => toGateway(wordsOf(text, 4, 5), undefined, context),
  },
  {
    names: ['BindAndRouteToGateway', 'brtg'],
    arguments: `LOCAL_IP ALIAS IP[:PORT] ${TICKET}`,
    help: 'The same, calling from this address of ours.',
    run(text, context) {
      const [local = '', ...rest] = wordsOf(text, 5, 6);
      const localIp = parseIp(local);
      if (localIp === undefined) throw new SyntaxProblem();
      if (!context.host.listensOn(localIp)) throw new OperatorError(`${localIp} is not an address that we listen on`);
      return toGateway(rest, localIp, context);
    },
  },
  {
    names: ['RouteReject', 'rr'],
    arguments: 'CALLER_ID CALL_REF [CALL_ID [REASON]]',
    help: "Answer a RouteRequest: reject the call, with H.225.0's reason of this number if one is given.",
    run(text, context) {
      const words = wordsOf(text, 2, 4);
      const why = 'a status client has rejected it';
      return answer(
        words,
        words[3] === undefined ? refusal('notFound', why) : numberedRefusal(wholeNumber(words[3]), why),
        context,
      );
    },
  },
  {
    names: ['SendProceeding'],
    arguments: 'CALL_ID',
    help: 'Send a CallProceeding to a caller whose Setup waits, so that it does not give up.',
    run(text, { routedCalls }) {
      const callId = parseCallId(text);
      if (callId === undefined) throw new SyntaxProblem();
      const calls = [...routedCalls.all(callId)];
      if (calls.length === 0) throw new OperatorError('no Setup has that call ID');
      for (const routed of calls) routed.sendProceeding();
      return [];
    },
  },
];
