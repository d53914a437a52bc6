import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { toTransport } from '../../dist/protocol/address.js';
import { OUR_VENDOR, PROTOCOL_IDENTIFIER } from '../../dist/protocol/h225.js';
import { decodeQ931, ElementCode, MessageType, setElement } from '../../dist/protocol/q931.js';
import { Cause } from '../../dist/protocol/q931-elements.js';
import {
  bodyOf,
  decodeUserInfo,
  encodeSignal,
  releaseComplete,
  signalMessage,
} from '../../dist/protocol/signal-message.js';
import { TpktReader, tpktFrame } from '../../dist/protocol/tpkt.js';
import { LOOPBACK, WINDOW } from './driver.mjs';

export const CALLER_IP = '127.3.0.1';
export const CALLEE_IP = '127.3.0.2';
const CALL_TIMEOUT_MS = 20_000;
const TERMINAL = { terminal: {}, vendor: OUR_VENDOR, mc: false, undefinedNode: false };
const BEARER = Buffer.of(0x88, 0x90, 0xa5);

const send = (socket, message) => socket.write(tpktFrame(encodeSignal(message)));

function onMessage(socket, take) {
  const reader = new TpktReader();
  socket.on('data', (chunk) =>
    reader.push(chunk, (bytes) => {
      const q931 = decodeQ931(bytes);
      take(q931, bodyOf({ userInfo: decodeUserInfo(q931) })?.value);
    }),
  );
}

/** An unregistered caller, and a callee that answers at once with Alerting and Connect. */
export class CallLoad {
  /** By call ID, from the Setup until the callee has heard of the end. */
  #calls = new Map();
  #sockets = new Set();
  #lastReference = 0;

  static async open() {
    const load = new CallLoad();
    load.listener = createServer({ noDelay: true }, (socket) => load.#answer(socket)).listen(0, CALLEE_IP);
    await once(load.listener, 'listening');
    load.callee = { ip: CALLEE_IP, port: load.listener.address().port };
    return load;
  }

  /** For a gatekeeper that routes these calls by the callee's alias. */
  get config() {
    const callee = `[RasSrv::PermanentEndpoints]\n${CALLEE_IP}:${this.callee.port}=callee`;
    return `[RoutedMode]\nGKRouted=1\nAcceptUnregisteredCalls=1\n${callee}`;
  }

  /**
   * Resolves once it is connected. `offer` and `answer` are fast start lists, and the result has them as the other
   * side received them. Its `release` resolves once the callee has had the ReleaseComplete.
   */
  place(server, { offer, answer } = {}) {
    const guid = randomBytes(16);
    const callId = guid.toString('hex');
    const reference = { callReference: (this.#lastReference++ % 32_767) + 1, fromCallee: false, callId };
    const socket = this.#own(
      connect({ port: server.signalPort, host: LOOPBACK, localAddress: CALLER_IP, noDelay: true }),
    );
    const call = { answer };
    this.#calls.set(callId, call);
    const setup = signalMessage(MessageType.Setup, reference, {
      kind: 'setup',
      value: {
        protocolIdentifier: PROTOCOL_IDENTIFIER,
        sourceAddress: [{ kind: 'h323_ID', value: 'caller' }],
        sourceInfo: TERMINAL,
        destinationAddress: [{ kind: 'h323_ID', value: 'callee' }],
        activeMC: false,
        conferenceID: randomBytes(16),
        conferenceGoal: { kind: 'create' },
        callType: { kind: 'pointToPoint' },
        sourceCallSignalAddress: toTransport({ ip: CALLER_IP, port: 1720 }),
        callIdentifier: { guid },
        fastStart: offer,
      },
    });
    setElement(setup.q931, ElementCode.bearerCapability, BEARER);
    send(socket, setup);
    const release = () =>
      this.#await(socket, 'released', (resolve) => {
        if (!this.#calls.has(callId)) throw new Error('a call had ended before its release');
        call.ended = resolve;
        send(socket, releaseComplete(reference, Cause.normalClearing));
        socket.end();
      });
    return this.#await(socket, 'connected', (resolve) =>
      onMessage(socket, ({ type }, body) => {
        if (type === MessageType.Connect) resolve({ offer: call.offer, answer: body.fastStart, release });
      }),
    );
  }

  /** Runs `count` jobs, a few at a time. Resolves to their results, and the server's CPU time for each. */
  async many(server, count, job) {
    const before = server.cpuMicroseconds;
    const results = [];
    for (let start = 0; start < count; start += WINDOW) {
      const length = Math.min(WINDOW, count - start);
      results.push(...(await Promise.all(Array.from({ length }, (_, index) => job(start + index)))));
    }
    return { results, microseconds: (server.cpuMicroseconds - before) / count };
  }

  /** Resolves to the server's CPU time for one call, from Setup to ReleaseComplete. */
  async placeAndRelease(server, count) {
    return (await this.many(server, count, async () => (await this.place(server)).release())).microseconds;
  }

  stop() {
    this.listener.close();
    for (const socket of this.#sockets) socket.destroy();
  }

  #answer(socket) {
    onMessage(this.#own(socket), ({ type, callReference }, body) => {
      const callId = body?.callIdentifier?.guid.toString('hex');
      const call = this.#calls.get(callId);
      if (type === MessageType.ReleaseComplete) {
        this.#calls.delete(callId);
        socket.end();
        call?.ended?.();
      }
      if (type !== MessageType.Setup) return;
      call.offer = body.fastStart;
      const reference = { callReference, fromCallee: true };
      const { callIdentifier, conferenceID } = body;
      const value = { protocolIdentifier: PROTOCOL_IDENTIFIER, destinationInfo: TERMINAL, callIdentifier };
      send(socket, signalMessage(MessageType.Alerting, reference, { kind: 'alerting', value }));
      const connected = { conferenceID, fastStart: call.answer, ...value };
      send(socket, signalMessage(MessageType.Connect, reference, { kind: 'connect', value: connected }));
    });
  }

  #own(socket) {
    this.#sockets.add(socket);
    // A call that this breaks fails by its timeout.
    socket.on('error', () => undefined);
    return socket.on('close', () => this.#sockets.delete(socket));
  }

  #await(socket, what, start) {
    let timer;
    return new Promise((resolve, reject) => {
      const fail = () => reject(new Error(`a call was not ${what}: ${socket.errored?.message ?? 'no answer'}`));
      timer = setTimeout(fail, CALL_TIMEOUT_MS);
      start(resolve);
    }).finally(() => clearTimeout(timer));
  }
}
