import { OperatorError } from '../../../base/errors.js';
import { oneLine } from '../../../base/text.js';
import { signallingOf, type TransferMethod, transferCall, transferMethod } from '../../../signaling/call-control.js';
import type { Party, Side } from '../../../zone/call.js';
import type { Destination } from '../../../zone/route.js';
import { callWithId, endpointNamed, parseCallId, parseDestination } from '../../lookup.js';
import { type Command, type CommandContext, type Reply, SyntaxProblem, wordsOf } from '../command.js';

const SIDE_NAMES = new Map<string, Side>([
  ['caller', 'caller'],
  ['called', 'callee'],
]);
const DIRECT = "Can't transfer call in direct mode!";

/** An endpoint that is sent to nowhere loses its call, so what we can tell to be nowhere is refused. */
async function isNowhere(
  { call, registration, address }: Party,
  destination: Destination,
  context: CommandContext,
): Promise<boolean> {
  const { router, neighbors, parent, queues } = context;
  if (!address || neighbors.all.length > 0 || parent.session || queues.queueIn(destination.aliases) !== undefined)
    return false;
  const asked = {
    from: address,
    caller: registration,
    sourceAliases: [],
    identity: call.identity,
    bandwidth: 0,
    canMapAlias: true,
  };
  const verdict = await router.route({
    ...asked,
    kind: registration?.contact ? 'ARQ' : 'Setup',
    destination,
    dryRun: true,
  });
  return verdict.kind === 'refusal' && verdict.release === 'calledPartyNotRegistered';
}

async function transfer(
  party: Party,
  source: string,
  target: string,
  method: TransferMethod,
  context: CommandContext,
): Promise<Reply> {
  const { call, side } = party;
  const { number } = call;
  const destination = parseDestination(target, context.config.current);
  if (await isNowhere(party, destination, context)) return ['Transfer destination not found!'];
  const routed = signallingOf(call, context);
  if (!routed) return [call.routed ? 'No call to transfer!' : DIRECT];
  const refused = await transferCall(routed, side, destination, method);
  if (refused) throw new OperatorError(`call ${number} is not transferred: ${refused.why}`);
  return [`Call ${number} transferred from ${oneLine(source)} to ${oneLine(target)}`];
}

function partyNamed(id: string, sideName: string, context: CommandContext): Party | undefined {
  const side = SIDE_NAMES.get(sideName.toLowerCase());
  if (!side || parseCallId(id) === undefined) throw new SyntaxProblem();
  return callWithId(id, context.zone)?.[side];
}

export const transferCommands: readonly Command[] = [
  {
    names: ['TransferCall', 'tc'],
    arguments: 'ALIAS DESTINATION | CALL_ID caller|called DESTINATION [METHOD]',
    help: 'Ask an endpoint in a routed call to call another destination instead.',
    run(text, context) {
      const [first = '', second = '', third, method = 'FacilityForward'] = wordsOf(text, 2, 4);
      const endpoint = third === undefined ? endpointNamed(first, context.zone) : undefined;
      if (third === undefined && !endpoint) return ['No endpoint to transfer!'];
      const parties = endpoint?.parties ?? [];
      const party =
        third === undefined
          ? (parties.find(({ call }) => call.connectedAt !== undefined) ?? parties[0])
          : partyNamed(first, second, context);
      if (!party) return ['No call to transfer!'];
      return transfer(
        party,
        third === undefined ? first : second,
        third ?? second,
        transferMethod.parse(method),
        context,
      );
    },
  },
  {
    names: ['RerouteCall', 'rrc'],
    arguments: 'CALL_ID CALLER|CALLED DESTINATION',
    help: 'Connect that side of a routed call to another destination, without its help. The old call stays until that answers.',
    run(text, context) {
      const [id = '', sideName = '', target = ''] = wordsOf(text, 3, 3);
      const party = partyNamed(id, sideName, context);
      if (!party) return ['No call to reroute!'];
      const { call, side } = party;
      const routed = signallingOf(call, context);
      const obstacle = routed?.transfers.obstacle;
      if (!routed) return [DIRECT];
      if (obstacle) throw new OperatorError(`call ${call.number} cannot be rerouted: ${obstacle.why}`);
      const subject = `Call ${call.number} / ${sideName.toUpperCase()}`;
      // The destination may ring for minutes, and the client has other commands to send.
      transferCall(routed, side, parseDestination(target, context.config.current), 'Reroute')
        .then((refused) =>
          context.hub.announce(
            refused ? `${subject} is not rerouted to ${target}: ${refused.why}` : `${subject} rerouted to ${target}`,
          ),
        )
        .catch((error) => context.log.fault(error));
      return [];
    },
  },
  {
    names: ['MakeCall', 'mc'],
    arguments: 'SOURCE DESTINATION [METHOD]',
    help: 'Call the source and, when it answers, transfer it to the destination.',
    async run(text, { config, clickToDial }) {
      const [source = '', target = '', method] = wordsOf(text, 2, 3);
      const [from, to] = [parseDestination(source, config.current), parseDestination(target, config.current)];
      await clickToDial.call(from, to, method === undefined ? undefined : transferMethod.parse(method));
      return [];
    },
  },
];
