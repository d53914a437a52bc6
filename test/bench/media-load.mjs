import { setTimeout as sleep } from 'node:timers/promises';
import { fromH245, rtpParameters, toH245 } from '../../dist/media/h245-values.js';
import { bindUdp } from '../../dist/net/system-packets.js';
import { decode, encode } from '../../dist/per/index.js';
import { OpenLogicalChannel } from '../../dist/protocol/generated/h245.js';
import { CALLEE_IP, CALLER_IP } from './call-load.mjs';
import { LOOPBACK } from './driver.mjs';

export const PROXY_CONFIG = '[Proxy]\nEnable=1\nProxyAlways=1';

/** G.711: 160 octets every 20 ms. */
const PACKET = Buffer.concat([Buffer.of(0x80, 8), Buffer.alloc(170)]);
const PERIOD_MS = 20;

/** Fast start for audio both ways, from the side that receives at `address`. Nothing is sent to its RTCP port. */
function channels(address, isOffer) {
  const audio = (mediaChannel) => ({
    dataType: { kind: 'audioData', value: { kind: 'g711Alaw64k', value: 20 } },
    multiplexParameters: {
      kind: 'h2250LogicalChannelParameters',
      value: { sessionID: 1, mediaChannel, mediaControlChannel: toH245({ ip: address.ip, port: address.port + 1 }) },
    },
  });
  const [forward, reverse] = isOffer ? [undefined, toH245(address)] : [toH245(address), undefined];
  return [
    { forwardLogicalChannelNumber: 101, forwardLogicalChannelParameters: audio(forward) },
    {
      forwardLogicalChannelNumber: 102,
      forwardLogicalChannelParameters: { dataType: { kind: 'nullData' }, multiplexParameters: { kind: 'none' } },
      reverseLogicalChannelParameters: audio(reverse),
    },
  ].map((channel) => encode(OpenLogicalChannel, channel));
}

/** The port to which a fast start list asks for RTP. */
function portIn(list) {
  const channels = list.map((bytes) => decode(OpenLogicalChannel, bytes));
  const halves = channels.map((one) => one.reverseLogicalChannelParameters ?? one.forwardLogicalChannelParameters);
  return fromH245(halves.map((half) => rtpParameters(half).mediaChannel).find(Boolean)).port;
}

/** The sockets of calls in which both sides send RTP: each caller's, then its callee's. */
export class MediaLoad {
  #received = 0;

  static async open(calls) {
    const load = new MediaLoad();
    const ipOf = (index) => (index % 2 === 0 ? CALLER_IP : CALLEE_IP);
    load.sockets = await Promise.all(Array.from({ length: 2 * calls }, (_, index) => bindUdp(ipOf(index), 0, {})));
    for (const socket of load.sockets) socket.on('message', () => load.#received++);
    const addressOf = (index) => ({ ip: ipOf(index), port: load.sockets[index].address().port });
    load.pairs = Array.from({ length: calls }, (_, call) => [addressOf(2 * call), addressOf(2 * call + 1)]);
    return load;
  }

  /** Resolves to the calls, and for each socket the gatekeeper's port to which it must send. */
  async call(gatekeeper, callLoad) {
    const { results: calls } = await callLoad.many(gatekeeper, this.pairs.length, (index) => {
      const [caller, callee] = this.pairs[index];
      return callLoad.place(gatekeeper, { offer: channels(caller, true), answer: channels(callee, false) });
    });
    return { calls, ports: calls.flatMap(({ offer, answer }) => [portIn(answer), portIn(offer)]) };
  }

  /** Spreads the streams' packets evenly over each period. Resolves to the server's CPU time for one, and the loss. */
  async stream(server, ports, milliseconds) {
    const { length } = this.sockets;
    const total = (length * milliseconds) / PERIOD_MS;
    const [start, before] = [performance.now(), server.cpuMicroseconds];
    this.#received = 0;
    for (let sent = 0; sent < total; await sleep(1)) {
      const due = Math.min(total, sent + length, (length * (performance.now() - start)) / PERIOD_MS);
      for (; sent < due; sent++) this.sockets[sent % length].send(PACKET, ports[sent % length], LOOPBACK);
    }
    for (let seen = -1; seen < this.#received && this.#received < total; await sleep(200)) seen = this.#received;
    return { microseconds: (server.cpuMicroseconds - before) / this.#received, lost: total - this.#received };
  }

  stop() {
    for (const socket of this.sockets) socket.close();
  }
}
