import type { ChannelHandler } from '../media/channels.js';
import { CodecFilter } from '../media/codecs.js';
import { H245Rewriter } from '../media/h245-rewriter.js';
import { type Mode, modeFor } from '../media/mode.js';
import { NatTranslator } from '../media/nat-translator.js';
import { MediaProxy } from '../media/proxy.js';
import { codecSettings, routedMediaSettings } from '../media/settings.js';
import { Feature, listedFeature } from '../protocol/h460.js';
import { type Call, SIDES, type Side } from '../zone/call.js';
import { codecNames } from '../zone/endpoint-profiles.js';
import { isDirect, type Strategy } from '../zone/nat.js';
import type { SignallingContext } from './context.js';
import type { Leg } from './leg.js';
import type { Setup } from './setup.js';
import { transferSettings } from './transfer/h450-transfer.js';

/** How much of one attempt's H.245 and media passes through us. */
export interface MediaPlan {
  readonly mode: Mode;
  readonly strategy: Strategy | undefined;
  readonly rewriter: H245Rewriter;
}

/** Authentication's list stands in for that of [CallTable]. */
function codecFilter({ grant, caller, callee }: Call, { config }: SignallingContext): CodecFilter | undefined {
  const names = [
    ...(grant?.disabledCodecs ? codecNames.parse(grant.disabledCodecs.join()) : config.get(codecSettings).disabled),
    ...(caller.registration?.profile?.disabledCodecs ?? []),
    ...(callee.registration?.profile?.disabledCodecs ?? []),
  ];
  return names.length > 0 ? new CodecFilter(new Set(names)) : undefined;
}

/** Also settles which legs use H.460.19. `onLost` hears if the relay fails. */
export function planMedia(
  call: Call,
  legs: Record<Side, Leg>,
  setup: Setup,
  context: SignallingContext,
  onLost: (why: string) => void,
): MediaPlan {
  const peers = { caller: legs.caller.peer, callee: legs.callee.peer };
  const strategy = call.attempts === 1 ? call.natStrategy : undefined;
  const hasTraversal = SIDES.some((side) => legs[side].usesH46018);
  for (const side of SIDES) {
    const { way } = peers[side];
    const takesPart = side === 'callee' || listedFeature(setup.body, Feature.mediaTraversal);
    peers[side].mediaRole =
      (way === 'client' || way === 'server') && takesPart && !isDirect(strategy) ? way : undefined;
  }
  const codecs = codecFilter(call, context);
  let mode: Mode;
  if (isDirect(strategy)) mode = 'H245Routed';
  else mode = hasTraversal || strategy ? 'Proxy' : modeFor(call, peers.caller, peers.callee, context);
  // H.245 that passed us by could be neither filtered nor spliced.
  const mustSeeH245 = codecs || context.config.get(transferSettings).enabled;
  if (mustSeeH245 && mode === 'Routed') mode = 'H245Routed';

  const media = { proxied: mode === 'Proxy', codec: undefined, ips: {}, streams: undefined };
  call.media = media;
  const isSameNat = peers.caller.ip === peers.callee.ip;
  let channels: ChannelHandler | undefined;
  if (media.proxied) channels = new MediaProxy(call, media, peers, context, onLost);
  else if (!isSameNat && SIDES.some((side) => peers[side].behindNat)) channels = new NatTranslator(peers);
  const rewriter = new H245Rewriter({
    media,
    channels,
    codecs,
    hasTraversal,
    removesFaxOptions: context.config.get(routedMediaSettings).withoutFaxOptions,
    reply: (side, message) => legs[side].sendH245(message),
  });
  return { mode, strategy, rewriter };
}
