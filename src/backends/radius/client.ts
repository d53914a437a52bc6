import type { Interfaces } from '../../net/sockets.js';
import { ipToBytes, isIpv6, isLoopback, isUnicast } from '../../protocol/ip.js';
import { BackendError } from '../context.js';
import { Workload } from '../workload.js';
import { AttributeList, Type, VIRTUAL_PORT } from './attributes.js';
import { type RadiusContext, RadiusExchange, serverName } from './exchange.js';
import { loadCodec, type RadiusReply, type RadiusRequest } from './packet.js';
import type { RadiusOptions } from './settings.js';
import { SocketPool } from './socket-pool.js';

/** The gatekeeper, as a network access server. */
export interface Nas {
  readonly name: string;
  /** The Home setting. */
  readonly home: readonly string[];
}

/** One address for all requests, since servers match Accounting-On and each Stop to sessions by it. */
function mainAddress(home: readonly string[], { routes, addresses }: Interfaces): string {
  const defaults = routes.filter(({ network }) => network.prefixLength === 0).map(({ source }) => source);
  const found = [...defaults, ...addresses.map(({ ip }) => ip)].filter((ip) => !isLoopback(ip));
  return home.find(isUnicast) ?? found.find((ip) => !isIpv6(ip)) ?? found[0] ?? '127.0.0.1';
}

export class RadiusClient {
  readonly #pool: SocketPool;
  readonly #workload: Workload;
  readonly #mainAddress: string;

  constructor(
    private readonly options: RadiusOptions,
    private readonly nas: Nas,
    private readonly context: RadiusContext,
  ) {
    this.#pool = new SocketPool(options, context);
    this.#workload = new Workload('radius', 'the RADIUS servers', context);
    this.#mainAddress = mainAddress(nas.home, context.sockets.interfaces());
  }

  /** Adds the attributes that name us. The others must pass `fitsInPacket`. Rejects with a BackendError if no server answers. */
  ask(request: RadiusRequest): Promise<RadiusReply> {
    return this.#workload.run(async () => {
      const { options, context } = this;
      const codec = await loadCodec();
      const localIp = await this.#localIp();
      const nasIp = localIp ?? this.#mainAddress;
      const own = new AttributeList()
        .bytes(isIpv6(nasIp) ? Type.nasIpv6Address : Type.nasIpAddress, ipToBytes(nasIp))
        .text(Type.nasIdentifier, this.nas.name)
        .integer(Type.nasPortType, VIRTUAL_PORT);
      const whole = { ...request, attributes: [...request.attributes, ...own.items] };
      return new RadiusExchange(whole, { options, context, codec, localIp, pool: this.#pool }).run();
    });
  }

  describe(): string[] {
    return [
      `Servers: ${this.options.servers.map(serverName).join(', ')}`,
      `Sockets: ${this.#pool.size}`,
      ...this.#workload.describe(),
    ];
  }

  /** Requests in progress still finish. */
  async close(): Promise<void> {
    this.#pool.close();
  }

  async #localIp(): Promise<string | undefined> {
    const { localInterface } = this.options;
    if (localInterface === undefined) return undefined;
    const ip = await this.context.dns.ipOf(localInterface);
    if (ip === undefined) throw new BackendError(`LocalInterface ${localInterface} has no address`);
    return isUnicast(ip) ? ip : undefined;
  }
}
