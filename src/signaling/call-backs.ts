import type { Timer } from '../base/clock.js';
import type { Session } from '../endpoint/registrar.js';
import type { SignalChannel } from '../net/signal-channel.js';
import { TLS_PORT } from '../net/tls-config.js';
import { parentSettings } from '../peers/parent-config.js';
import type { Summons } from '../peers/traversal.js';
import { type Address, formatAddress } from '../protocol/address.js';
import { offeredTlsPort } from '../protocol/h460.js';
import { facility, type SignalMessage } from '../protocol/signal-message.js';
import { dial } from './connectors.js';
import type { SignallingContext } from './context.js';
import { socketNotice } from './nat-socket.js';
import { awaitFirstMessage, takeSetup } from './server.js';
import { asSetup, destinationOf } from './setup.js';

// We are behind the NAT ourselves, and open the connections over which another gatekeeper calls us.

/** A server names us by our NAT's address, which we do not know for our own and would dial. */
function withoutOurNatAddress(message: SignalMessage): SignalMessage {
  const setup = asSetup(message);
  if (setup && destinationOf(setup).aliases.length > 0) setup.body.destCallSignalAddress = undefined;
  return message;
}

/** H.460.18, 10. */
export function answerSummons({ address, callId, localIp, useTls }: Summons, context: SignallingContext): void {
  dial(
    address,
    localIp,
    useTls,
    context,
  )((channel) => {
    if (typeof channel === 'string') return context.log.warn(`a traversal server has a call for us, but ${channel}`);
    channel.send(facility({ callReference: 0, fromCallee: false, callId }, 'undefinedReason'));
    awaitFirstMessage(channel, context);
    const { message: take, lost } = channel.events;
    channel.events = { lost, message: (message, bytes) => take(withoutOurNatAddress(message), bytes) };
  });
}

/** GnuGk's keep-alive connection to our parent. A call takes it, and the next is opened at once. */
export class ParentSocket {
  #session: Session | undefined;
  #stop: (() => void) | undefined;

  constructor(private readonly context: SignallingContext) {}

  /** Undefined closes the connection. */
  follow(session: Session | undefined): void {
    if (session === this.#session) return;
    this.#stop?.();
    this.#stop = undefined;
    this.#session = session;
    const address = this.context.parent.natSocketAddress;
    if (session && address) this.#open(session, address);
  }

  #open(session: Session, address: Address): void {
    const { config, clock, log, host } = this.context;
    const retry = (why: string) => {
      const { natRetryInterval } = config.get(parentSettings);
      log.warn(`no call from the parent can reach us for ${natRetryInterval} s: it ${why}`);
      const timer = clock.after(1000 * natRetryInterval, () => this.#open(session, address));
      this.#stop = () => timer.cancel();
    };
    const useTls = config.get(parentSettings).useTls && host.secureSignalling.all.length > 0;
    this.#stop = dial(
      useTls ? { ip: address.ip, port: offeredTlsPort(session.confirm) ?? TLS_PORT } : address,
      session.socket.local.ip,
      useTls,
      this.context,
    )((channel) => {
      if (typeof channel === 'string') retry(channel);
      else
        this.#hold(
          channel,
          session,
          () => this.#open(session, address),
          () => retry(`has closed our connection to ${formatAddress(address)}`),
        );
    });
  }

  #hold(channel: SignalChannel, { endpointId }: Session, taken: () => void, lost: () => void): void {
    const { context } = this;
    let timer: Timer | undefined;
    const refresh = () => {
      channel.send(socketNotice({ endpointId, staysOpen: true }));
      timer = context.clock.after(1000 * context.config.get(parentSettings).natKeepAliveInterval, refresh);
    };
    // GnuGk 5 takes the connection only at the second notice.
    channel.send(socketNotice({ endpointId, staysOpen: true }));
    refresh();
    this.#stop = () => {
      timer?.cancel();
      channel.send(socketNotice({ endpointId, staysOpen: false }));
      channel.close();
    };
    channel.events = {
      message(message, bytes) {
        if (!takeSetup(channel, message, bytes, context)) return;
        timer?.cancel();
        taken();
      },
      lost() {
        timer?.cancel();
        lost();
      },
    };
  }
}
