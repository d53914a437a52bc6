import { proxySettings } from '../media/settings.js';
import type { FeatureLists } from '../protocol/generated/h225.js';
import {
  addFeature,
  directMediaFeature,
  Feature,
  feature,
  featureSetOf,
  listedFeature,
  parameter,
  parameterOf,
  removeFeature,
} from '../protocol/h460.js';
import { bodyOf, type SignalMessage } from '../protocol/signal-message.js';
import type { Call } from '../zone/call.js';
import { Strategy } from '../zone/nat.js';
import type { SignallingContext } from './context.js';
import type { LegPeer } from './peer.js';

/** A message on its way from one leg to the other. */
export interface Crossing {
  readonly message: SignalMessage;
  readonly call: Call;
  readonly from: LegPeer;
  readonly to: LegPeer;
  readonly isProxied: boolean;
  /** H.460.24's instruction to the caller, if it holds for this callee. */
  readonly strategy: Strategy | undefined;
}

/** An H.460 feature that each leg agrees with us alone. True if it has changed the message. */
type HopFeature = (crossing: Crossing, context: SignallingContext) => boolean;

/** H.460.19's parameters. */
export const SENDS_MULTIPLEXED = 1;
const IS_SERVER = 2;

/** Undefined for a message that has no place for features, or, without `create`, has none. */
function featureListsOf(message: SignalMessage, create = false): FeatureLists | undefined {
  const body = bodyOf(message);
  if (body?.kind === 'setup') return body.value;
  if (body?.kind === 'callProceeding' || body?.kind === 'alerting' || body?.kind === 'connect')
    return create ? featureSetOf(body.value) : body.value.featureSet;
  return body?.kind === 'facility' && !create ? body.value.featureSet : undefined;
}

const mediaTraversal: HopFeature = ({ message, from, to, isProxied }, { config }) => {
  const lists = featureListsOf(message);
  const announced = listedFeature(lists, Feature.mediaTraversal);
  if (announced) from.canMultiplex = parameterOf(announced, SENDS_MULTIPLEXED) !== undefined;
  // Between two others, and with nothing of ours in the media's way, it is not ours to touch.
  const removed =
    (isProxied || from.way !== 'dial' || to.way !== 'dial') && removeFeature(lists, Feature.mediaTraversal);
  const ours = to.mediaRole && featureListsOf(message, true);
  if (!ours) return removed;
  const multiplexes = to.mediaRole === 'server' || config.get(proxySettings).multiplexing;
  const parameters = [...(multiplexes ? [SENDS_MULTIPLEXED] : []), ...(to.mediaRole === 'client' ? [IS_SERVER] : [])];
  addFeature(ours, feature(Feature.mediaTraversal, ...parameters.map((id) => parameter(id))));
  return true;
};

const MIRRORED: Partial<Record<Strategy, Strategy>> = {
  [Strategy.localMaster]: Strategy.remoteMaster,
  [Strategy.remoteMaster]: Strategy.localMaster,
};

/** The callee gets its instruction from us, whatever the caller has passed on. */
const directMedia: HopFeature = ({ message, call, isProxied, strategy }) => {
  const body = bodyOf(message);
  if (body?.kind !== 'setup') return false;
  const isInstructed = call.callee.registration?.nat?.detection !== undefined;
  const isOurs = isProxied || isInstructed || call.natStrategy !== undefined;
  const removed = isOurs && removeFeature(body.value, Feature.directMedia);
  const forCallee = strategy === undefined ? isProxied && Strategy.fullProxy : (MIRRORED[strategy] ?? strategy);
  if (!isInstructed || !forCallee) return removed;
  addFeature(body.value, directMediaFeature(forCallee));
  return true;
};

export const HOP_FEATURES: readonly HopFeature[] = [mediaTraversal, directMedia];
