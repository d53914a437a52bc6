import { describeError } from '../base/errors.js';
import { H245Relay } from '../media/h245-relay.js';
import { formatAddress, fromTransport, toTransport } from '../protocol/address.js';
import { Role } from '../protocol/h225.js';
import { isLoopback } from '../protocol/ip.js';
import type { Party } from '../zone/call.js';
import type { SignallingContext, SignallingSettings } from './context.js';
import type { Leg } from './leg.js';
import type { CommonFields } from './relayed-message.js';

/** Puts an address of ours in place of each H.245 address in a call's signalling. */
export class H245Routing {
  readonly #relay: H245Relay;

  constructor(
    settings: SignallingSettings,
    private readonly context: SignallingContext,
  ) {
    this.#relay = new H245Relay({
      ports: context.h245Ports,
      range: settings.h245Ports,
      keepAlive: settings.keepAlive,
      log: context.log,
    });
  }

  /** An address that we will not or cannot relay is taken out, so that H.245 never passes us by. */
  async intercept(fields: CommonFields, from: Leg, to: Leg, receiver: Party): Promise<void> {
    const { host, log } = this.context;
    const target = fromTransport(fields.h245Address);
    fields.h245Address = undefined;
    if (!target) return;
    if (host.isOwnService(target) || (isLoopback(target.ip) && !host.isLocal(from.remote.ip))) {
      log.trace(1, `${from.remote.ip} may not offer ${formatAddress(target)} for H.245`);
      return;
    }
    // Behind another gatekeeper, the endpoint that connects has an address that we do not know.
    const isEndpoint = receiver.registration && !(receiver.registration.roles & Role.gatekeeper);
    const offer = {
      target,
      dialFrom: from.localIp,
      listenOn: to.localIp,
      expectedIp: isEndpoint ? to.remote.ip : undefined,
    };
    try {
      fields.h245Address = toTransport(await this.#relay.offer(receiver.side, offer));
    } catch (error) {
      log.warn(`cannot listen for H.245 on ${to.localIp}: ${describeError(error)}`);
    }
  }

  close(): void {
    this.#relay.close();
  }
}
