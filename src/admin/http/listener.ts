import { errorCode } from '../../base/errors.js';
import type { Config } from '../../config/config.js';
import { ListenerSet, type PreparedListeners } from '../../net/listener-set.js';
import type { Listener, Stream } from '../../net/sockets.js';
import { formatAddress, sameAddress } from '../../protocol/address.js';
import { isIpv6, isUnicast } from '../../protocol/ip.js';
import type { AdminContext } from '../context.js';
import type { HttpServer } from './server.js';
import { httpConfig } from './settings.js';

/** Keeps the HTTP port as the config wants it. The server, and all that it watches, exists only while there is one. */
export class HttpListener {
  readonly #listeners = new ListenerSet<Listener>('HTTP', 'TCP');
  #server: HttpServer | undefined;
  #config: Config | undefined;

  constructor(private readonly context: AdminContext) {}

  /** A line with the URLs, unless it is off. */
  describe(): string[] {
    const scheme = this.context.config.get(httpConfig).tls ? 'https' : 'http';
    const urls = this.#listeners.all.map(({ local }) => `${scheme}://${formatAddress(local)}/`);
    return urls.length > 0 ? [`console, API and metrics on ${urls.join(', ')}`] : [];
  }

  /** Opens what is new in `config`. With `strict`, a port that cannot be opened undoes it all and throws. */
  async prepare(config: Config, strict: boolean): Promise<Pick<PreparedListeners, 'commit' | 'rollBack'>> {
    const { sockets } = this.context;
    const { port, bind } = config.get(httpConfig);
    const loaded = port === 0 ? undefined : await import('./server.js');
    const expand = (any: string) =>
      sockets.interfaces().addresses.flatMap(({ ip }) => (isIpv6(ip) === isIpv6(any) ? ip : []));
    const ips = loaded ? bind.flatMap((ip) => (ip === '0.0.0.0' || ip === '::' ? expand(ip) : ip)) : [];
    const accept = (stream: Stream) => (this.#server ? this.#server.accept(stream) : stream.abort());
    const { failures, commit, rollBack } = await this.#listeners.prepare(
      ips.map((ip) => ({ address: { ip, port }, open: () => sockets.listen({ ip, port }, accept) })),
    );
    // An address that we found ourselves may not be usable yet. The next scan tries it again.
    const fatal = failures.find(({ cause }) => bind.every(isUnicast) || errorCode(cause) !== 'EADDRNOTAVAIL');
    if (strict && fatal) {
      rollBack();
      throw fatal;
    }
    return {
      rollBack,
      commit: () => {
        commit();
        if (!loaded) return this.close();
        this.#server ??= new loaded.HttpServer(this.context);
        if (config !== this.#config)
          this.#server.review((address) => this.#listeners.all.some(({ local }) => sameAddress(local, address)));
        this.#config = config;
      },
    };
  }

  close(): void {
    this.#listeners.close();
    this.#server?.close();
    this.#server = undefined;
  }
}
