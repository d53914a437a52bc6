import type { AuthRequest } from '../../auth/request.js';
import { type Eventually, whenReady } from '../../base/eventually.js';
import { tlsConfig } from '../../net/tls-config.js';
import type { Neighbor } from '../../peers/neighbors.js';
import { parentSettings } from '../../peers/parent-config.js';
import { keepAliveAnswer, summonsIn } from '../../peers/traversal.js';
import { formatAddress, sameAddress } from '../../protocol/address.js';
import type { ServiceControlIndication } from '../../protocol/generated/h225.js';
import type { NumberedRas } from '../../protocol/h225.js';
import { proofsIn } from '../../protocol/h235/proofs.js';
import { Feature, featureIn } from '../../protocol/h460.js';
import { natSettings, natStandards } from '../../zone/nat.js';
import type { Exchange, RasContext, RasHandler } from '../exchange.js';
import { tokensOf } from '../guard.js';

const respond = (requestSeqNum: number, kind: 'started' | 'failed'): NumberedRas => ({
  kind: 'serviceControlResponse',
  value: { requestSeqNum, result: { kind } },
});

/** A client whose address may change is known by its user name. */
function clientFor(exchange: Exchange, { neighbors }: RasContext): Neighbor | undefined {
  const users = proofsIn(tokensOf(exchange)).flatMap(({ sender }) => sender ?? []);
  const named = neighbors.all.find(
    ({ config }) => config.traversal === 'client' && config.password && users.includes(config.authUser ?? ''),
  );
  return named ?? neighbors.at(exchange.from).find(({ role }) => role !== 'server');
}

function isGenuine({ config }: Neighbor, exchange: Exchange, { auth }: RasContext): Eventually<boolean> {
  if (!config.password) return true;
  const request: AuthRequest = {
    ...{
      event: 'LRQ',
      from: exchange.from,
      localIp: exchange.socket.local.ip,
      tokens: tokensOf(exchange),
      neighbor: config.name,
    },
    ...{
      registration: undefined,
      aliases: [],
      signalAddress: undefined,
      call: undefined,
      userName: config.name,
      grant: {},
    },
  };
  return whenReady(auth.judgePeer(request, config.authUser, config.password), (denial) => !denial);
}

function takeKeepAlive(
  { requestSeqNum }: ServiceControlIndication,
  exchange: Exchange,
  context: RasContext,
): Eventually<NumberedRas> {
  const { from } = exchange;
  const client = clientFor(exchange, context);
  if (!client) context.log.trace(1, `SCI from ${formatAddress(from)} is refused: it is no neighbor`);
  return whenReady(client !== undefined && isGenuine(client, exchange, context), (isAccepted) => {
    if (!client || !isAccepted) return respond(requestSeqNum, 'failed');
    if (!client.pinhole || !sameAddress(client.pinhole.address, from))
      context.log.info(`traversal client ${client.config.name} is at ${formatAddress(from)}`);
    context.neighbors.heardFromClient(client, from, exchange.socket.local.ip);
    return {
      kind: 'serviceControlResponse',
      value: keepAliveAnswer(requestSeqNum, context.config.get(natSettings).keepAliveInterval),
    };
  });
}

/** H.460.18: a client gatekeeper's keep-alive, or a server's word that it has a call for us. */
export const serviceControlHandler: RasHandler<'serviceControlIndication'> = {
  handle(sci, exchange, context) {
    const { config, neighbors, parent } = context;
    const { from, socket, bytes } = exchange;
    const { requestSeqNum } = sci;
    exchange.quiet = true;
    const isParent = parent.isTraversalServer(from.ip);
    if (!featureIn(sci, Feature.signallingTraversal) || !(isParent || config.get(natStandards).h46018))
      return { kind: 'unknownMessageResponse', value: { requestSeqNum, messageNotUnderstood: bytes } };
    const server = neighbors.at(from).find(({ role }) => role === 'server');
    const useTls =
      config.get(tlsConfig).profile !== undefined &&
      (isParent ? config.get(parentSettings).useTls : server?.config.useTls === true);
    const summons = summonsIn(sci, from, socket.local.ip, useTls);
    if (!summons) return takeKeepAlive(sci, exchange, context);
    // It only has us connect to the server itself, so the address is proof enough.
    const isFollowed = (isParent || server !== undefined) && !context.host.isOwnService(summons.address);
    if (isFollowed) context.answerSummons(summons);
    return respond(requestSeqNum, isFollowed ? 'started' : 'failed');
  },
  keepsReply: () => true,
};
