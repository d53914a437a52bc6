import { expect } from 'vitest';
import { FrameChannel } from '../../src/net/frame-channel.js';
import { TLS_PORT } from '../../src/net/tls-config.js';
import { fromTransport } from '../../src/protocol/address.js';
import { IncomingCallIndication } from '../../src/protocol/generated/h460.js';
import { feature, featureIn, rawParameter, tlsFeature } from '../../src/protocol/h460.js';
import { decodeQ931 } from '../../src/protocol/q931.js';
import { bodyOf, decodeUserInfo, encodeSignal, facility } from '../../src/protocol/signal-message.js';
import { socketNotice } from '../../src/signaling/nat-socket.js';
import { aliases, newCall, transport, verdict } from './messages.js';
import { PhoneCall } from './nat-call.js';
import { ScriptedEndpoint } from './scripted-endpoint.js';

const STYLES = ['fastStart', 'tunnelled', 'separate'];

export const offering = (...supportedFeatures) => ({ featureSet: { replacementFeatureSet: false, supportedFeatures } });

/** The same sockets, which also put every byte that comes into `log`. */
function recording(sockets, log) {
  const tap = (stream) => {
    const attach = stream.attach?.bind(stream);
    if (attach)
      stream.attach = (events) => attach({ ...events, data: (bytes) => log.push(bytes) && events.data(bytes) });
    return stream;
  };
  return {
    ...sockets,
    openDatagram: (local, take) => sockets.openDatagram(local, (bytes, from) => log.push(bytes) && take(bytes, from)),
    listen: (local, take) => sockets.listen(local, (stream) => take(tap(stream))),
    connect: (remote, local, done) => sockets.connect(remote, local, (stream) => done(tap(stream))),
  };
}

/**
 * An endpoint that answers calls and sends RTP, in memory or on real sockets. `method` is its way through a NAT: none,
 * h46018, multiplexed (H.460.18 too) or socket (GnuGk's). With a `tls` profile it uses TLS on port 1300.
 */
export class NatPhone {
  readonly calls: PhoneCall[] = [];
  readonly bytesReceived: Buffer[] = [];
  readonly sockets;
  ras: ScriptedEndpoint;
  /** Its RCF. */
  confirm;

  private constructor(
    readonly world,
    sockets,
    readonly name,
    private readonly options,
  ) {
    this.sockets = recording(sockets, this.bytesReceived);
  }

  /** `options.features` go into its RRQ and its ARQs. */
  static async start(world, sockets, gatekeeper, name, options) {
    const phone = new NatPhone(world, sockets, name, options);
    const listen = (local) => phone.sockets.listen(local, (stream) => phone.#serve(stream));
    phone.ras = await ScriptedEndpoint.create(world, { ...phone.sockets, listen }, gatekeeper, [name], options);
    phone.ras.respond = (request) => phone.#respond(request);
    if (options.tls) {
      const accept = (stream) => phone.#secure(stream, 'server').then((secured) => phone.#serve(secured), String);
      await phone.sockets.listen({ ip: phone.ip, port: options.tlsPort ?? TLS_PORT }, accept);
    }
    await phone.#register();
    return phone;
  }

  get ip() {
    return this.options.ip;
  }

  get mediaPort() {
    return this.options.mediaPort ?? 5000;
  }

  get multiplexes() {
    return this.options.method === 'multiplexed';
  }

  get usesH46018() {
    return this.options.method === 'h46018' || this.multiplexes;
  }

  /** The call, once its Setup is sent, with its ACF in `confirm`. */
  async dial(to, style = 'fastStart') {
    const fields = newCall();
    const reply = await this.ras.admit(to, { ...fields, ...this.#offer });
    expect(verdict(reply)).toBe('ACF');
    const connecting = this.#connectSignalling(fromTransport(reply.value.destCallSignalAddress));
    await this.world.settle();
    const call = this.#serve(await connecting)(fields, false, style);
    await call.openMedia();
    call.sendSetup({
      ...{ sourceAddress: this.ras.aliases, destinationAddress: aliases(to), endpointIdentifier: this.ras.id },
      sourceCallSignalAddress: transport(this.ras.signal),
    });
    await this.world.settle();
    return Object.assign(call, { confirm: reply.value });
  }

  async admitAnswer(fields) {
    return verdict(await this.ras.admitAnswer(fields)) === 'ACF';
  }

  connect(to) {
    return new Promise((resolve, reject) => {
      this.sockets.connect(to, { ip: this.ip, port: 0 }, (stream) =>
        (stream instanceof Error ? reject : resolve)(stream),
      );
    });
  }

  get #offer() {
    const { features = [], offersTls, tlsPort = TLS_PORT } = this.options;
    const tls = offersTls ? [tlsFeature({ ip: this.ip, port: tlsPort })] : [];
    const all = [...(this.usesH46018 ? [feature(18)] : []), ...tls, ...features];
    return all.length > 0 ? offering(...all) : {};
  }

  async #register() {
    expect(verdict(await this.ras.discover(this.#offer))).toBe('GCF');
    const reply = await this.ras.register(this.#offer);
    expect(verdict(reply)).toBe('RCF');
    this.confirm = reply.value;
    if (this.options.method !== 'socket') return;
    const opening = this.#openNatSocket();
    await this.world.settle();
    await opening;
    await this.world.settle();
  }

  async #openNatSocket() {
    const stream = await this.#connectSignalling(fromTransport(this.confirm.callSignalAddress[0]));
    const notice = socketNotice({ endpointId: this.ras.id, staysOpen: true });
    this.#serve(stream, notice, () => this.#openNatSocket());
  }

  #respond({ kind, value }) {
    if (kind === 'disengageRequest') return ['disengageConfirm', {}];
    if (kind === 'unregistrationRequest') return ['unregistrationConfirm', {}];
    if (kind === 'infoRequest') void this.ras.keepAlive();
    if (kind !== 'serviceControlIndication') return undefined;
    const { callSignallingAddress, callID } = rawParameter(featureIn(value, 18), 1, IncomingCallIndication);
    const reference = { callReference: 0, fromCallee: false, callId: callID.guid.toString('hex') };
    void this.#connectSignalling(fromTransport(callSignallingAddress)).then((stream) =>
      this.#serve(stream, facility(reference, 'undefinedReason')),
    );
    return ['serviceControlResponse', { result: { kind: 'started' } }];
  }

  async #connectSignalling(to) {
    const stream = await this.connect(to);
    return to.port === TLS_PORT ? this.#secure(stream, 'client') : stream;
  }

  #secure(stream, role) {
    return new Promise((resolve, reject) => {
      this.sockets.secure(stream, role, this.options.tls, (result) =>
        result instanceof Error ? reject(result) : resolve(result.stream),
      );
    });
  }

  /** Answers a Setup on the connection. Returns the function that starts a call on it instead. */
  #serve(stream, greeting?, onSetup?) {
    let call: PhoneCall;
    let turn = Promise.resolve();
    const begin = (fields, isCallee, style) => {
      call = Object.assign(new PhoneCall(this, link, fields, isCallee, style), { isSecure: stream.isSecure });
      this.calls.push(call);
      return call;
    };
    const frame = (bytes) => {
      const q931 = decodeQ931(bytes);
      const message = { q931, userInfo: decodeUserInfo(q931) };
      const { kind, value } = bodyOf(message) ?? {};
      if (kind === 'setup') {
        const { conferenceID, callIdentifier, fastStart } = value;
        const style = fastStart ? 'fastStart' : message.userInfo.h323_uu_pdu.h245Tunneling ? 'tunnelled' : 'separate';
        begin({ callReferenceValue: q931.callReference, conferenceID, callIdentifier }, true, style);
        onSetup?.();
      }
      turn = turn.then(() => call?.receive(message));
    };
    const lost = () => {
      turn = turn.then(() => call?.close());
    };
    const link = new FrameChannel(stream, { frame, lost });
    if (greeting) link.send(encodeSignal(greeting));
    return begin;
  }
}

/** Lets time pass until `read` gives what is expected, or the patience is over. */
async function until(world, read, expected) {
  for (let round = 0; round < 1000 && JSON.stringify(read()) !== JSON.stringify(expected); round++)
    await world.advance(20);
  expect(read()).toEqual(expected);
}

/** Both ends of a call speak, until each has heard the other and nothing else. */
export function expectRtpBothWays(caller, callee, out = caller.calls.at(-1)) {
  const back = () => callee.calls.find(({ fields }) => fields.conferenceID.equals(out.fields.conferenceID));
  const converse = () =>
    [out, back()].map((call) => {
      const heard = [...(call?.heard ?? [])];
      call?.speak();
      return heard;
    });
  for (const call of [out, back()]) call?.heard.clear();
  return until(caller.world, converse, [[callee.name], [caller.name]]);
}

/** A call in which RTP has arrived both ways: its two ends. */
export async function talk(caller, callee, style = 'fastStart', number = callee.name) {
  const out = await caller.dial(number, style);
  await expectRtpBothWays(caller, callee, out);
  return [out, callee.calls.at(-1)];
}

/** Each calls the other in each style, and hangs up. */
export async function talkEveryWay(a, b, styles = STYLES) {
  for (const style of styles) {
    for (const [caller, callee] of [
      [a, b],
      [b, a],
    ]) {
      const [out, back] = await talk(caller, callee, style).catch((error) => {
        throw Object.assign(error, { message: `${caller.name} calls ${callee.name}, ${style}: ${error.message}` });
      });
      out.hangUp();
      await until(a.world, () => back.isOver, true);
    }
  }
}
