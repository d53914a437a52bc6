import { decodeQ931, ElementCode, MessageType, messageTypeName, setElement } from '../../src/protocol/q931.js';
import { getCause, getNumber, setCause } from '../../src/protocol/q931-elements.js';
import { bodyOf, decodeUserInfo, encodeSignal, signalMessage } from '../../src/protocol/signal-message.js';
import { TpktReader, tpktFrame } from '../../src/protocol/tpkt.js';
import { TERMINAL, VERSION } from './messages.js';

function view(bytes) {
  const q931 = decodeQ931(bytes);
  let userInfo: ReturnType<typeof decodeUserInfo>;
  try {
    userInfo = decodeUserInfo(q931);
  } catch {
    userInfo = undefined;
  }
  const [calling, called] = [ElementCode.callingPartyNumber, ElementCode.calledPartyNumber].map((code) =>
    getNumber(q931, code),
  );
  return {
    bytes,
    q931,
    name: messageTypeName(q931.type),
    body: bodyOf({ q931, userInfo })?.value,
    cause: getCause(q931),
    calling,
    called,
  };
}

/** One end of a signalling connection, moved by the test. */
export class ScriptedLeg {
  readonly received = [];
  closed = false;

  /** `call` is undefined at the callee, which learns it from the Setup. */
  constructor(
    private readonly world,
    readonly stream,
    public call?,
    private readonly isCallee = call === undefined,
  ) {
    const reader = new TpktReader();
    const onFrame = (frame) => {
      const message = view(frame);
      this.received.push(message);
      this.call ??= {
        callReferenceValue: message.q931.callReference,
        conferenceID: message.body.conferenceID ?? Buffer.alloc(16),
        callIdentifier: message.body.callIdentifier,
      };
    };
    stream.attach({
      data: (chunk) => reader.push(chunk, onFrame),
      closed: () => Object.assign(this, { closed: true }),
    });
  }

  get names() {
    return this.received.map(({ name }) => name);
  }

  get setup() {
    return this.received.find(({ name }) => name === 'Setup');
  }

  get last() {
    return this.received.at(-1);
  }

  /** "ReleaseComplete 16", for the last message. */
  get ending() {
    return (
      this.last &&
      [this.last.name, this.last.cause, this.last.body?.reason?.kind].filter((part) => part !== undefined).join(' ')
    );
  }

  /** `edit` may change the Q.931 message before it is encoded. */
  encode(name, fields = {}, edit?) {
    const { callReferenceValue, conferenceID, callIdentifier } = this.call;
    const value = { protocolIdentifier: VERSION, destinationInfo: TERMINAL, conferenceID, callIdentifier, ...fields };
    const kind = name[0].toLowerCase() + name.slice(1);
    const message = signalMessage(
      MessageType[name],
      { callReference: callReferenceValue, fromCallee: this.isCallee, callId: undefined },
      { kind, value },
    );
    if (name === 'Setup') setElement(message.q931, ElementCode.bearerCapability, Buffer.from([0x88, 0x90, 0xa5]));
    edit?.(message.q931);
    return encodeSignal(message);
  }

  async sendBytes(bytes) {
    this.stream.write(tpktFrame(bytes));
    await this.world.settle();
  }

  send(name, fields = {}, edit?) {
    return this.sendBytes(this.encode(name, fields, edit));
  }

  async release(cause = 16, fields = {}) {
    await this.send('ReleaseComplete', fields, (q931) => cause !== null && setCause(q931, cause));
    await this.drop();
  }

  async drop() {
    this.stream.close();
    await this.world.settle();
  }
}
