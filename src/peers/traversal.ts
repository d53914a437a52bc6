import type { Timer } from '../base/clock.js';
import type { Address } from '../protocol/address.js';
import type { ServiceControlIndication, ServiceControlResponse } from '../protocol/generated/h225.js';
import { IncomingCallIndication, LRQKeepAliveData } from '../protocol/generated/h460.js';
import {
  Feature,
  feature,
  featureIn,
  offeredTlsPort,
  parameter,
  portOf,
  rawContent,
  rawParameter,
} from '../protocol/h460.js';
import { keepAliveMs } from '../zone/nat.js';
import type { Neighbor, PeerContext } from './neighbors.js';

// H.460.18 between gatekeepers.

const INCOMING_CALL = 1;
const KEEP_ALIVE_DATA = 2;
/** A server that asks for longer gets this: a NAT would not wait. */
const LONGEST_INTERVAL_MS = 120_000;

/** A traversal server's request that we connect, to be given a call. */
export interface Summons {
  readonly address: Address;
  readonly callId: string;
  readonly localIp: string;
  readonly useTls: boolean;
}

export const callIndication = (value: IncomingCallIndication) =>
  feature(Feature.signallingTraversal, parameter(INCOMING_CALL, rawContent(IncomingCallIndication, value)));

/** The connection goes to the server that sent the SCI, whichever host that names. */
export function summonsIn(
  sci: ServiceControlIndication,
  from: Address,
  localIp: string,
  useTls: boolean,
): Summons | undefined {
  const indication = rawParameter(featureIn(sci, Feature.signallingTraversal), INCOMING_CALL, IncomingCallIndication);
  const port = (useTls ? offeredTlsPort(sci) : undefined) ?? portOf(indication?.callSignallingAddress);
  if (!indication || !port) return undefined;
  return { address: { ip: from.ip, port }, callId: indication.callID.guid.toString('hex'), localIp, useTls };
}

const announcement = () => ({
  replacementFeatureSet: false,
  supportedFeatures: [feature(Feature.signallingTraversal)],
});

export function keepAliveAnswer(requestSeqNum: number, lrqKeepAliveInterval: number): ServiceControlResponse {
  const data = parameter(KEEP_ALIVE_DATA, rawContent(LRQKeepAliveData, { lrqKeepAliveInterval }));
  return {
    requestSeqNum,
    result: { kind: 'started' },
    featureSet: announcement(),
    genericData: [feature(Feature.signallingTraversal, data)],
  };
}

/** Keeps our NAT open for a traversal server, until the returned function is called. */
export function keepServerOpen(server: Neighbor, { clock, config, host, link, log }: PeerContext): () => void {
  let intervalMs = keepAliveMs(config.current);
  let timer: Timer | undefined;
  let trouble: string | undefined;
  const send = async () => {
    timer = clock.after(intervalMs, repeat);
    const { address: to } = server;
    const socket = to && host.socketFor(to.ip);
    if (!to || !socket) return;
    const value = {
      requestSeqNum: 0,
      serviceControl: [{ sessionId: 0, reason: { kind: 'open' as const } }],
      featureSet: announcement(),
    };
    const message = { kind: 'serviceControlIndication' as const, value };
    const reply = await link.request({
      socket,
      to,
      message,
      signer: server.config.signer,
      timeoutMs: Math.min(intervalMs / 4, 2000),
      tries: 2,
    });
    const answer =
      reply?.kind === 'serviceControlResponse' && reply.value.result?.kind !== 'failed' ? reply.value : undefined;
    const asked =
      answer && rawParameter(featureIn(answer, Feature.signallingTraversal), KEEP_ALIVE_DATA, LRQKeepAliveData);
    if (asked) intervalMs = Math.min(1000 * asked.lrqKeepAliveInterval, LONGEST_INTERVAL_MS);
    const now = answer ? undefined : reply ? 'refuses our keep-alives' : 'does not answer our keep-alives';
    if (timer && now !== trouble)
      log[now ? 'warn' : 'info'](`traversal server ${server.config.name} ${now ?? 'takes our keep-alives again'}`);
    trouble = now;
  };
  const repeat = () => void send().catch((error) => log.fault(error));
  repeat();
  return () => {
    timer?.cancel();
    timer = undefined;
  };
}
