import { type Address, formatAddress, sameAddress } from '../../protocol/address.js';
import { type BackendContext, BackendError } from '../context.js';
import { sourceFor } from '../source-address.js';
import { type Codec, encodeRequest, type RadiusReply, type RadiusRequest, readReply } from './packet.js';
import type { RadiusOptions, RadiusServer } from './settings.js';
import type { Lease, SocketPool } from './socket-pool.js';

export type RadiusContext = Pick<BackendContext, 'clock' | 'log' | 'sockets' | 'dns' | 'observe'>;

export interface Transport {
  readonly options: RadiusOptions;
  readonly context: RadiusContext;
  readonly pool: SocketPool;
  readonly codec: Codec;
  /** LocalInterface, resolved. */
  readonly localIp: string | undefined;
}

interface Copy {
  readonly to: Address;
  readonly lease: Lease;
  readonly packet: Buffer;
}

export const serverName = ({ host, port }: RadiusServer): string => formatAddress({ ip: host, port });

function schedule({ servers, transmissions, roundRobin }: RadiusOptions): RadiusServer[] {
  const repeated = <T>(item: T): T[] => Array<T>(transmissions).fill(item);
  return roundRobin ? repeated(servers).flat() : servers.flatMap(repeated);
}

/** One request, sent to the servers in turn. The first valid reply counts, even from a server whose turn is over. */
export class RadiusExchange {
  /** A server gets the same bytes from the same port each time, so that it knows a repeat and bills once (RFC 5080). */
  readonly #copies = new Map<RadiusServer, Copy>();
  readonly #problems = new Map<RadiusServer, string>();
  #reply: RadiusReply | undefined;
  #wake: (() => void) | undefined;

  constructor(
    private readonly request: RadiusRequest,
    private readonly transport: Transport,
  ) {}

  async run(): Promise<RadiusReply> {
    const { options, context } = this.transport;
    try {
      for (const server of schedule(options)) {
        await this.#ask(server);
        if (this.#reply) return this.#reply;
        context.log.trace(1, `RADIUS: ${this.#problemOf(server)}`);
      }
    } finally {
      for (const { lease } of this.#copies.values()) lease.release();
    }
    throw new BackendError(
      `no RADIUS server answered (${options.servers.map((server) => this.#problemOf(server)).join('; ')})`,
    );
  }

  #problemOf(server: RadiusServer): string {
    return `${serverName(server)}: ${this.#problems.get(server) ?? 'no reply'}`;
  }

  async #ask(server: RadiusServer): Promise<void> {
    const { options, context } = this.transport;
    try {
      const { to, lease, packet } = this.#copies.get(server) ?? (await this.#prepare(server));
      const socket = await lease.socket;
      if (this.#reply) return;
      socket.send(packet, to);
    } catch (error) {
      if (!(error instanceof BackendError)) throw error;
      this.#problems.set(server, error.message);
      return;
    }
    await new Promise<void>((resolve) => {
      const timer = context.clock.after(options.timeoutMs, resolve);
      this.#wake = () => {
        timer.cancel();
        resolve();
      };
    });
  }

  async #prepare(server: RadiusServer): Promise<Copy> {
    const { options, context, pool, codec, localIp } = this.transport;
    const { secret } = server;
    const to = await context.dns.addressOf(server);
    if (!to) throw new BackendError('its name has no address');
    const lease = pool.lease(localIp ?? sourceFor(to.ip), (bytes, from) => {
      if (this.#reply || !sameAddress(from, to)) return;
      const reply = readReply(codec, bytes, { code: this.request.code, packet, secret }, options.requireSignature);
      if (typeof reply === 'string') this.#problems.set(server, `a reply was dropped, as ${reply}`);
      else {
        this.#reply = reply;
        this.#wake?.();
      }
    });
    const packet = encodeRequest(codec, this.request, lease.identifier, secret);
    const copy = { to, lease, packet };
    this.#copies.set(server, copy);
    return copy;
  }
}
