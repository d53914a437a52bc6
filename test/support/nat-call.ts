import { connectionCorrelation } from '../../src/media/h245-messages.js';
import { fromH245, putTraversal, takeTraversal, toH245 } from '../../src/media/h245-values.js';
import { FrameChannel } from '../../src/net/frame-channel.js';
import { decode, encode } from '../../src/per/index.js';
import { fromTransport, toTransport } from '../../src/protocol/address.js';
import { MultimediaSystemControlMessage, OpenLogicalChannel } from '../../src/protocol/generated/h245.js';
import { feature, listedFeature, parameter } from '../../src/protocol/h460.js';
import { ElementCode, MessageType, messageTypeName, setElement } from '../../src/protocol/q931.js';
import { setCause } from '../../src/protocol/q931-elements.js';
import { bodyOf, encodeSignal, signalMessage, tunnelled } from '../../src/protocol/signal-message.js';
import { TERMINAL, VERSION } from './messages.js';

const AUDIO = { kind: 'audioData', value: { kind: 'g711Alaw64k', value: 20 } };
const NO_MEDIA = { dataType: { kind: 'nullData' }, multiplexParameters: { kind: 'none' } };
const [AUDIO_TYPE, KEEP_ALIVE_TYPE, RTP_HEADER_SIZE] = [8, 126, 12];
const OWN_MULTIPLEX_ID = 4711;

const rtp = (type, text = '') => Buffer.concat([Buffer.from([0x80, type]), Buffer.alloc(10), Buffer.from(text)]);
const parametersOf = (direction) => direction.multiplexParameters.value;

/** One end of a `NatPhone`'s call, with an audio channel each way. `style` is fastStart, tunnelled or separate. */
export class PhoneCall {
  /** The Q.931 messages that came, and the text in the RTP that came. */
  readonly received = [];
  readonly heard = new Set<string>();
  /** What came on the separate H.245 connection. */
  readonly controlMessages = [];
  mediaTarget;
  keepAliveTarget;
  /** The gatekeeper's, which goes in front of what we send. */
  multiplexId;
  isOver = false;
  #usesH46019 = false;
  #media;
  #control;
  #listener;

  constructor(
    private readonly phone,
    readonly link,
    readonly fields,
    private readonly isCallee,
    private readonly style,
  ) {}

  get setup() {
    return this.received.find(({ name }) => name === 'Setup')?.body;
  }

  async openMedia() {
    const { ip, sockets, multiplexes } = this.phone;
    const port = this.phone.mediaPort + 2 * this.phone.calls.indexOf(this);
    const hear = (packet) => {
      const isPrefixed = multiplexes && this.#usesH46019;
      if (isPrefixed && packet.readUInt32BE() !== OWN_MULTIPLEX_ID) this.heard.add('a packet without our number');
      else this.heard.add(packet.subarray(RTP_HEADER_SIZE + (isPrefixed ? 4 : 0)).toString());
    };
    this.#media = await sockets.openDatagram({ ip, port }, hear);
  }

  sendSetup(fields) {
    this.#usesH46019 = this.phone.usesH46018;
    const offers = [this.#channel(1, 'forward', false), this.#channel(2, 'reverse', true)];
    this.#send('Setup', {
      ...{ sourceInfo: TERMINAL, activeMC: false, conferenceGoal: { kind: 'create' } },
      callType: { kind: 'pointToPoint' },
      fastStart: this.style === 'fastStart' ? offers.map((one) => encode(OpenLogicalChannel, one)) : undefined,
      supportedFeatures: this.#features,
      ...fields,
    });
  }

  /** Sends a keep-alive if the gatekeeper has asked for them, and one packet with the phone's name. */
  speak() {
    const prefix = Buffer.alloc(this.multiplexId === undefined ? 0 : 4);
    if (prefix.length > 0) prefix.writeUInt32BE(this.multiplexId);
    const send = (packet, to) => to && this.#media.send(Buffer.concat([prefix, packet]), to);
    send(rtp(KEEP_ALIVE_TYPE), this.keepAliveTarget);
    send(rtp(AUDIO_TYPE, this.phone.name), this.mediaTarget);
  }

  hangUp() {
    this.#send('ReleaseComplete', {});
    this.close();
  }

  close() {
    this.isOver = true;
    for (const open of [this.link, this.#control, this.#listener, this.#media]) open?.close();
  }

  async receive(message) {
    const name = messageTypeName(message.q931.type);
    const body = bodyOf(message)?.value ?? {};
    this.received.push({ name, body, q931: message.q931 });
    if (name === 'ReleaseComplete') return this.close();
    if (name === 'Setup') return this.#answer(body);
    for (const bytes of body.fastStart ?? []) this.#learnFastStart(decode(OpenLogicalChannel, bytes));
    if (body.h245Address && !this.#control) await this.#dialControl(fromTransport(body.h245Address));
    if (name === 'Connect' && this.style === 'tunnelled') this.#requestChannel();
    for (const bytes of message.userInfo?.h323_uu_pdu.h245Control ?? []) this.#receiveH245(bytes);
  }

  get #features() {
    return this.#usesH46019 ? [feature(19, ...(this.phone.multiplexes ? [parameter(1)] : []))] : undefined;
  }

  async #answer(setup) {
    const { ip, sockets, usesH46018 } = this.phone;
    this.#usesH46019 = usesH46018 && listedFeature(setup, 19) !== undefined;
    await this.openMedia();
    if (!(await this.phone.admitAnswer(this.fields))) return this.hangUp();
    const answers = setup.fastStart?.map((bytes) => {
      const offer = decode(OpenLogicalChannel, bytes);
      const isForward = !offer.reverseLogicalChannelParameters;
      this.#learnFastStart(offer);
      const answer = this.#channel(offer.forwardLogicalChannelNumber, isForward ? 'forward' : 'reverse', isForward);
      return encode(OpenLogicalChannel, answer);
    });
    if (this.style === 'separate')
      this.#listener = await sockets.listen({ ip, port: 0 }, (stream) => this.#adoptControl(stream));
    this.#send('Connect', {
      fastStart: answers,
      h245Address: this.#listener && toTransport(this.#listener.local),
      featureSet: { replacementFeatureSet: false, supportedFeatures: this.#features },
    });
    if (this.style === 'tunnelled') this.#requestChannel();
  }

  #addresses(isReceiver) {
    const { ip, port } = this.#media.local;
    const mediaChannel = isReceiver ? toH245({ ip, port }) : undefined;
    return { sessionID: 1, mediaChannel, mediaControlChannel: toH245({ ip, port: port + 1 }) };
  }

  #withTraversal(message, isReceiver) {
    if (!this.#usesH46019 || !isReceiver) return message;
    const multiplexID = this.phone.multiplexes ? OWN_MULTIPLEX_ID : undefined;
    putTraversal(message, { keepAlivePayloadType: KEEP_ALIVE_TYPE, multiplexID });
    return message;
  }

  #channel(forwardLogicalChannelNumber, direction, isReceiver) {
    const value = this.#addresses(isReceiver);
    const audio = { dataType: AUDIO, multiplexParameters: { kind: 'h2250LogicalChannelParameters', value } };
    const channel = {
      forwardLogicalChannelNumber,
      forwardLogicalChannelParameters: direction === 'forward' ? audio : NO_MEDIA,
      reverseLogicalChannelParameters: direction === 'forward' ? undefined : audio,
    };
    return this.#withTraversal(channel, isReceiver);
  }

  #learnFastStart(channel) {
    const reverse = channel.reverseLogicalChannelParameters;
    const isOursToSend = this.isCallee === (reverse !== undefined);
    this.#learn(channel, isOursToSend && parametersOf(reverse ?? channel.forwardLogicalChannelParameters));
  }

  #learn(message, sending) {
    const traversal = takeTraversal(message);
    this.keepAliveTarget ??= fromH245(traversal?.keepAliveChannel);
    this.multiplexId ??= traversal?.multiplexID;
    if (sending) this.mediaTarget = fromH245(traversal?.multiplexedMediaChannel ?? sending.mediaChannel);
  }

  async #dialControl(address) {
    const stream = await this.phone.connect(address);
    this.#adoptControl(stream, this.phone.usesH46018);
  }

  #adoptControl(stream, namesCall = false) {
    this.#control = new FrameChannel(stream, { frame: (bytes) => this.#receiveH245(bytes), lost: () => undefined });
    if (namesCall)
      this.#control.send(connectionCorrelation(this.fields.callIdentifier.guid.toString('hex'), this.isCallee));
    this.#requestChannel();
  }

  #requestChannel() {
    this.#sendH245('request', 'openLogicalChannel', this.#channel(1, 'forward', false));
  }

  #receiveH245(bytes) {
    const { kind, value } = decode(MultimediaSystemControlMessage, bytes).value;
    this.controlMessages.push(kind);
    if (kind === 'openLogicalChannelAck') this.#learn(value, value.forwardMultiplexAckParameters.value);
    if (kind !== 'openLogicalChannel') return;
    this.#learn(value, undefined);
    const ack = {
      forwardLogicalChannelNumber: value.forwardLogicalChannelNumber,
      forwardMultiplexAckParameters: { kind: 'h2250LogicalChannelAckParameters', value: this.#addresses(true) },
    };
    this.#sendH245('response', 'openLogicalChannelAck', this.#withTraversal(ack, true));
  }

  #sendH245(type, kind, value) {
    const bytes = encode(MultimediaSystemControlMessage, { kind: type, value: { kind, value } });
    if (this.#control) this.#control.send(bytes);
    else this.link.send(encodeSignal(tunnelled(this.#reference, { h245Control: [bytes] })));
  }

  get #reference() {
    return { callReference: this.fields.callReferenceValue, fromCallee: this.isCallee, callId: undefined };
  }

  #send(name, fields) {
    const value = { protocolIdentifier: VERSION, destinationInfo: TERMINAL, ...this.fields, ...fields };
    const kind = name[0].toLowerCase() + name.slice(1);
    const message = signalMessage(MessageType[name], this.#reference, { kind, value });
    message.userInfo.h323_uu_pdu.h245Tunneling = this.style !== 'separate';
    if (name === 'Setup') setElement(message.q931, ElementCode.bearerCapability, Buffer.from([0x88, 0x90, 0xa5]));
    if (name === 'ReleaseComplete') setCause(message.q931, 16);
    this.link.send(encodeSignal(message));
  }
}
