import { randomBytes, randomInt } from 'node:crypto';
import type { Clock } from '../base/clock.js';
import { describeError, OperatorError } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { RasLink } from '../net/ras-link.js';
import { SignalChannel } from '../net/signal-channel.js';
import type { DatagramSocket, Listener, Sockets, Stream } from '../net/sockets.js';
import { type WireObserver, WireTrace } from '../net/wire-trace.js';
import { type Address, formatAddress, fromTransport, toTransport } from '../protocol/address.js';
import { type Alias, firstNumber } from '../protocol/alias.js';
import {
  type CallIdentity,
  callIdentifier,
  guidBytes,
  identityOf,
  isNumbered,
  isReply,
  PROTOCOL_IDENTIFIER,
  summarizeRas,
} from '../protocol/h225.js';
import { ElementCode, MessageType, setElement } from '../protocol/q931.js';
import { Cause, setNumber } from '../protocol/q931-elements.js';
import { bodyOf, type SignalMessage, signalMessage } from '../protocol/signal-message.js';
import { type Admission, RasClient } from './ras-client.js';
import { RAS_TIMEOUT_MS } from './registrar.js';
import { TERMINAL_TYPE, TerminalCall } from './terminal-call.js';

export interface TerminalOptions {
  readonly sockets: Sockets;
  readonly clock: Clock;
  readonly log: Log;
  /** The local address to use. Without `port`, signalling takes any that is free, as RAS does. */
  readonly ip: string;
  readonly port?: number;
  /** Whether it offers H.245 tunnelling, as it does by default. */
  readonly tunnels?: boolean;
  readonly gatekeeper: Address;
  readonly aliases: readonly Alias[];
  /** Called for each incoming call that the gatekeeper admits. Without it, callers hear busy. */
  readonly onCall?: (call: TerminalCall) => void;
  readonly observer?: WireObserver;
}

/** 64 kbit/s each way, in units of 100 bit/s. */
const BANDWIDTH = 1280;
/** Speech, 64 kbit/s, H.221 and H.242 (H.225.0 7.2.2.1). */
const BEARER_CAPABILITY = Buffer.from([0x80, 0x90, 0xa5]);

/** A small H.323 terminal: it registers, and makes and takes calls without media. */
export class Terminal {
  readonly #client: RasClient;
  readonly #calls = new Set<TerminalCall>();

  private constructor(
    private readonly options: TerminalOptions,
    private readonly trace: WireTrace,
    private readonly link: RasLink,
    private readonly socket: DatagramSocket,
    private readonly listener: Listener,
  ) {
    const { clock, log, gatekeeper, aliases } = options;
    const target = { host: gatekeeper.ip, port: gatekeeper.port };
    this.#client = new RasClient(
      {
        gatekeeper: target,
        discover: true,
        type: TERMINAL_TYPE,
        aliases,
        timeToLive: 60,
        retryInterval: 3,
        useAlternates: true,
      },
      {
        link,
        clock,
        log,
        resolve: async ({ host, port }) => ({ ip: host, port }),
        socketFor: () => socket,
        addresses: ({ local }: DatagramSocket) => ({ ras: local, signal: listener.local }),
      },
      ({ identity }) => {
        for (const call of this.#calls) if (call.identity.callId === identity.callId) void call.hangUp();
      },
    );
  }

  /** Resolves once it is registered. */
  static async start(options: TerminalOptions): Promise<Terminal> {
    const { sockets, clock, log, ip } = options;
    const trace = new WireTrace(log, options.observer);
    let terminal: Terminal | undefined;
    const socket = await sockets.openDatagram({ ip, port: 0 }, (bytes, from) => {
      if (terminal) terminal.#receive(bytes, from);
    });
    const local = { ip, port: options.port ?? 0 };
    const listener = await sockets
      .listen(local, (stream) => (terminal ? terminal.#accept(stream) : stream.abort()))
      .catch((error) => {
        socket.close();
        throw new OperatorError(`cannot listen on TCP ${formatAddress(local)}: ${describeError(error)}`);
      });
    terminal = new Terminal(options, trace, new RasLink(clock, trace), socket, listener);
    const { registrar } = terminal.#client;
    await registrar.afterAttempt();
    if (registrar.session) return terminal;
    await terminal.close();
    throw new OperatorError(`cannot register with ${formatAddress(options.gatekeeper)}: ${registrar.failure}`);
  }

  /** Resolves once the Setup is sent. */
  async dial(
    to: Alias | { readonly aliases: readonly Alias[]; readonly address: Address | undefined },
  ): Promise<TerminalCall> {
    const { aliases, address: dialled } = 'kind' in to ? { aliases: [to], address: undefined } : to;
    const guid = () => randomBytes(16).toString('hex');
    const identity = { callId: guid(), conferenceId: guid(), callReference: randomInt(1, 0x8000) };
    const fields = {
      destinationInfo: aliases.length > 0 ? [...aliases] : undefined,
      destCallSignalAddress: dialled && toTransport(dialled),
      srcInfo: [...this.options.aliases],
      bandWidth: BANDWIDTH,
      answerCall: false,
      canMapAlias: true,
    };
    const admission = await this.#client.admit(identity, fields, RAS_TIMEOUT_MS);
    if (!admission || 'kind' in admission)
      throw new OperatorError(`the call was not admitted: ${admission ? summarizeRas(admission) : 'no reply'}`);
    return new Promise((resolve, reject) => {
      const fail = (why: string) =>
        admission.release().then(() => reject(new OperatorError(`the call cannot be placed: ${why}`)));
      const address = fromTransport(admission.confirm.destCallSignalAddress);
      if (!address) return void fail('the ACF has no IP address');
      this.options.sockets.connect(address, { ip: this.options.ip, port: 0 }, (stream) => {
        if (stream instanceof Error) return void fail(describeError(stream));
        const channel = new SignalChannel(stream, this.trace);
        const call = this.#track(identity, false, channel);
        call.adopt(admission);
        call.send(this.#setup(admission, admission.confirm.destinationInfo ?? [...aliases]));
        resolve(call);
      });
    });
  }

  /** Hangs up and unregisters. */
  async close(): Promise<void> {
    this.listener.close();
    await Promise.all([...this.#calls].map((call) => call.hangUp()));
    await this.#client.registrar.stop();
    this.socket.close();
  }

  #setup({ identity, confirm }: Admission, destination: Alias[]): SignalMessage {
    const { aliases } = this.options;
    const setup = signalMessage(
      MessageType.Setup,
      { ...identity, fromCallee: false },
      {
        kind: 'setup',
        value: {
          protocolIdentifier: PROTOCOL_IDENTIFIER,
          sourceAddress: [...aliases],
          sourceInfo: TERMINAL_TYPE,
          destinationAddress: destination.length > 0 ? destination : undefined,
          destCallSignalAddress: confirm.destCallSignalAddress,
          activeMC: false,
          conferenceID: guidBytes(identity.conferenceId),
          conferenceGoal: { kind: 'create' },
          callType: { kind: 'pointToPoint' },
          sourceCallSignalAddress: toTransport(this.listener.local),
          callIdentifier: callIdentifier(identity.callId),
          mediaWaitForConnect: false,
          canOverlapSend: false,
          endpointIdentifier:
            confirm.callModel.kind === 'direct' ? undefined : this.#client.registrar.session?.endpointId,
          multipleCalls: false,
          maintainConnection: false,
        },
      },
    );
    setElement(setup.q931, ElementCode.bearerCapability, BEARER_CAPABILITY);
    for (const [code, digits] of [
      [ElementCode.callingPartyNumber, firstNumber(aliases)],
      [ElementCode.calledPartyNumber, firstNumber(destination)],
    ] as const) {
      if (digits !== undefined) setNumber(setup.q931, code, { digits });
    }
    return setup;
  }

  #receive(bytes: Buffer, from: Address): void {
    const message = this.link.read(bytes, from);
    if (!message || !isNumbered(message)) return;
    if (isReply(message.kind)) this.link.settle(message, from, bytes);
    const reply = isReply(message.kind) ? undefined : this.#client.answer(message, from);
    if (reply) this.link.send(this.socket, from, reply);
  }

  #accept(stream: Stream): void {
    const channel = new SignalChannel(stream, this.trace, {
      message: (message) => this.#offered(message, channel).catch((error) => this.options.log.fault(error)),
      lost: () => undefined,
    });
  }

  async #offered(message: SignalMessage, channel: SignalChannel): Promise<void> {
    const body = bodyOf(message);
    if (body?.kind !== 'setup') return channel.close();
    const { onCall, aliases } = this.options;
    const call = this.#track(identityOf(body.value, message.q931.callReference), true, channel);
    if (!onCall) return void call.hangUp(Cause.userBusy);
    const fields = {
      destinationInfo: [...aliases],
      srcInfo: body.value.sourceAddress ?? [],
      bandWidth: BANDWIDTH,
      answerCall: true,
      canMapAlias: false,
    };
    const admission = await this.#client.admit(call.identity, fields, RAS_TIMEOUT_MS);
    if (!admission || 'kind' in admission) void call.hangUp(Cause.callRejected);
    else if (call.adopt(admission)) onCall(call);
  }

  #track(identity: CallIdentity, fromCallee: boolean, channel: SignalChannel): TerminalCall {
    const call = new TerminalCall(identity, fromCallee, channel, this.options.tunnels ?? true);
    this.#calls.add(call);
    void call.ended.then(() => this.#calls.delete(call));
    return call;
  }
}
