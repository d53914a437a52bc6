import type { SignalChannel } from '../net/signal-channel.js';
import type { EndpointType } from '../protocol/generated/h225.js';
import { type CallIdentity, callIdentifier, guidBytes, OUR_VENDOR, PROTOCOL_IDENTIFIER } from '../protocol/h225.js';
import { MessageType } from '../protocol/q931.js';
import { Cause, getCause } from '../protocol/q931-elements.js';
import { type CallReference, releaseComplete, type SignalMessage, signalMessage } from '../protocol/signal-message.js';
import type { Admission } from './ras-client.js';

export const TERMINAL_TYPE: EndpointType = { vendor: OUR_VENDOR, terminal: {}, mc: false, undefinedNode: false };

/** One call of the built-in terminal. It signals, and carries no media. */
export class TerminalCall {
  /** True once connected; false if the call ends first. */
  readonly connected: Promise<boolean>;
  /** The Q.850 cause, once the call has ended and the gatekeeper has been told. */
  readonly ended: Promise<number>;
  readonly reference: CallReference & CallIdentity;
  onMessage: ((message: SignalMessage) => void) | undefined;
  #admission: Admission | undefined;
  #settleConnected: (connected: boolean) => void = () => undefined;
  #settleEnded: ((cause: number) => void) | undefined;

  constructor(
    readonly identity: CallIdentity,
    fromCallee: boolean,
    private readonly channel: SignalChannel,
    private readonly tunnels: boolean,
  ) {
    this.reference = { ...identity, fromCallee };
    this.connected = new Promise((resolve) => {
      this.#settleConnected = resolve;
    });
    this.ended = new Promise<number>((resolve) => {
      this.#settleEnded = resolve;
    }).then(async (cause) => {
      await this.#admission?.release();
      return cause;
    });
    channel.events = {
      message: (message) => {
        const { q931 } = message;
        this.onMessage?.(message);
        if (q931.type === MessageType.Connect) this.#settleConnected(true);
        if (q931.type === MessageType.ReleaseComplete) this.#end(getCause(q931) ?? Cause.normalUnspecified);
      },
      lost: () => this.#end(Cause.temporaryFailure),
    };
  }

  /** False if the call has ended meanwhile; the admission is then released. */
  adopt(admission: Admission): boolean {
    if (this.#settleEnded) this.#admission = admission;
    else void admission.release();
    return this.#settleEnded !== undefined;
  }

  send(message: SignalMessage): void {
    if (message.userInfo) message.userInfo.h323_uu_pdu.h245Tunneling = this.tunnels;
    this.channel.send(message);
  }

  alert(): void {
    this.send(signalMessage(MessageType.Alerting, this.reference, { kind: 'alerting', value: this.#answerFields }));
  }

  answer(): void {
    const value = { ...this.#answerFields, conferenceID: guidBytes(this.identity.conferenceId) };
    this.send(signalMessage(MessageType.Connect, this.reference, { kind: 'connect', value }));
    this.#settleConnected(true);
  }

  hangUp(cause: number = Cause.normalClearing): Promise<number> {
    if (this.#settleEnded) this.send(releaseComplete(this.reference, cause));
    this.#end(cause);
    return this.ended;
  }

  get #answerFields() {
    return {
      protocolIdentifier: PROTOCOL_IDENTIFIER,
      destinationInfo: TERMINAL_TYPE,
      callIdentifier: callIdentifier(this.identity.callId),
      multipleCalls: false,
      maintainConnection: false,
    };
  }

  #end(cause: number): void {
    this.channel.close();
    this.#settleConnected(false);
    this.#settleEnded?.(cause);
    this.#settleEnded = undefined;
  }
}
