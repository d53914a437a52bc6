import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { fromH245, rtpParameters, toH245 } from '../../dist/media/h245-values.js';
import { bindUdp } from '../../dist/net/system-packets.js';
import { decode, encode } from '../../dist/per/index.js';
import { toTransport } from '../../dist/protocol/address.js';
import { OpenLogicalChannel } from '../../dist/protocol/generated/h245.js';
import { PROTOCOL_IDENTIFIER } from '../../dist/protocol/h225.js';
import { decodeQ931, MessageType } from '../../dist/protocol/q931.js';
import { decodeUserInfo, encodeSignal, signalMessage } from '../../dist/protocol/signal-message.js';
import { tpktFrame } from '../../dist/protocol/tpkt.js';
import { LOOPBACK } from './driver.mjs';

export const PROXY_CONFIG = `[RoutedMode]\nGKRouted=1\nCallSignalPort=0\nAcceptUnregisteredCalls=1\n[Proxy]\nProxyAlways=1\nRTPPortRange=20000-29999`;

/** G.711: 160 octets every 20 ms. */
const PACKET = Buffer.concat([Buffer.of(0x80, 8), Buffer.alloc(170)]);
const PERIOD_MS = 20;
const ROUND_MS = 2000;
const TERMINAL = { terminal: {}, mc: false, undefinedNode: false };

/** A fast start entry that names `port`: the caller's offer to receive, or the callee's answer. */
function channel(port, isOffer) {
  const audio = {
    dataType: { kind: 'audioData', value: { kind: 'g711Alaw64k', value: 20 } },
    multiplexParameters: {
      kind: 'h2250LogicalChannelParameters',
      value: { sessionID: 1, mediaChannel: toH245({ ip: LOOPBACK, port }) },
    },
  };
  const nothing = { dataType: { kind: 'nullData' }, multiplexParameters: { kind: 'none' } };
  return encode(OpenLogicalChannel, {
    forwardLogicalChannelNumber: 1,
    forwardLogicalChannelParameters: isOffer ? nothing : audio,
    reverseLogicalChannelParameters: isOffer ? audio : undefined,
  });
}

function send(socket, kind, value) {
  const reference = { callReference: 1, fromCallee: kind === 'connect' };
  const type = kind === 'connect' ? MessageType.Connect : MessageType.Setup;
  socket.write(tpktFrame(encodeSignal(signalMessage(type, reference, { kind, value }))));
}

/** Calls in which both sides send RTP. */
export class MediaLoad {
  lost = 0;
  #received = 0;
  #connections = [];

  static async open(calls) {
    const load = new MediaLoad();
    load.sockets = await Promise.all(Array.from({ length: 2 * calls }, () => bindUdp(LOOPBACK, 0, {})));
    for (const socket of load.sockets) socket.on('message', () => load.#received++);
    load.pairs = Array.from({ length: calls }, (_, call) =>
      [0, 1].map((side) => load.sockets[2 * call + side].address().port),
    );
    return load;
  }

  /** Resolves to the gatekeeper's RTP port for each call. */
  async call(gatekeeper) {
    const signalPort = Number(/call signalling on TCP [\d.]+:(\d+)/.exec(gatekeeper.greeting)[1]);
    const callee = createServer().listen(0, LOOPBACK);
    await once(callee, 'listening');
    const next = (emitter, event) => once(emitter, event, { signal: AbortSignal.timeout(5000) });
    const ports = [];
    for (const [callerPort, calleePort] of this.pairs) {
      const common = {
        protocolIdentifier: PROTOCOL_IDENTIFIER,
        conferenceID: randomBytes(16),
        callIdentifier: { guid: randomBytes(16) },
      };
      const out = connect(signalPort, LOOPBACK);
      send(out, 'setup', {
        ...{ ...common, sourceInfo: TERMINAL, activeMC: false, fastStart: [channel(callerPort, true)] },
        ...{ conferenceGoal: { kind: 'create' }, callType: { kind: 'pointToPoint' } },
        destCallSignalAddress: toTransport({ ip: LOOPBACK, port: callee.address().port }),
      });
      const [back] = await next(callee, 'connection');
      await next(back, 'data');
      send(back, 'connect', { ...common, destinationInfo: TERMINAL, fastStart: [channel(calleePort, false)] });
      const [frame] = await next(out, 'data');
      const [answer] = decodeUserInfo(decodeQ931(frame.subarray(4))).h323_uu_pdu.h323_message_body.value.fastStart;
      ports.push(
        fromH245(rtpParameters(decode(OpenLogicalChannel, answer).forwardLogicalChannelParameters).mediaChannel).port,
      );
      this.#connections.push(out, back);
    }
    callee.close();
    return ports;
  }

  /** Spreads the streams' packets evenly over each period. Resolves to the server's CPU time for one. */
  async stream(server, ports) {
    const { length } = this.sockets;
    const total = (length * ROUND_MS) / PERIOD_MS;
    const [start, before] = [performance.now(), server.cpuMicroseconds];
    this.#received = 0;
    for (let sent = 0; sent < total; await sleep(1)) {
      const due = Math.min(total, sent + length, (length * (performance.now() - start)) / PERIOD_MS);
      for (; sent < due; sent++) this.sockets[sent % length].send(PACKET, ports[(sent % length) >> 1], LOOPBACK);
    }
    await sleep(200);
    this.lost += total - this.#received;
    return (server.cpuMicroseconds - before) / this.#received;
  }

  stop() {
    for (const socket of this.sockets) socket.close();
    for (const connection of this.#connections) connection.destroy();
  }
}
