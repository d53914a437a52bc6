import type { RequestOptions } from 'node:http';
import { describeError } from '../../base/errors.js';
import { VERSION } from '../../base/version.js';
import { type BackendContext, BackendError, BackendRefusal } from '../context.js';
import { Workload } from '../workload.js';

const MAX_CONNECTIONS = 64;
/** Statuses that speak of the server, not of the request. */
const TRY_LATER = [408, 429, 502, 503, 504];

export interface HttpRequest {
  readonly method: 'GET' | 'POST';
  /** The scheme, host and port, and any user and password. */
  readonly origin: URL;
  /** The path and query, escaped. It is sent as it is. */
  readonly target: string;
  readonly headers: Readonly<Record<string, string>>;
  readonly body: string | undefined;
}

/**
 * Each request has a connection of its own. On a kept one that the server closes just then, we could not tell whether
 * the request was taken, and would have to lose it or risk a repeat.
 */
export class HttpClient {
  readonly #workload: Workload;

  constructor(
    timeoutMs: number,
    private readonly context: Pick<BackendContext, 'clock' | 'dns' | 'observe'>,
  ) {
    this.#workload = new Workload('http', 'the web server', context, { timeoutMs, atOnce: MAX_CONNECTIONS });
  }

  /** Rejects with a BackendError unless the status is 2xx. The reply's body is not read. */
  send(request: HttpRequest): Promise<void> {
    return this.#workload.run(async (signal) => {
      const status = await this.#statusOf(request, signal).catch((error: unknown) => {
        throw new BackendError(`${request.origin.origin}: ${describeError(error)}`);
      });
      if (status >= 200 && status <= 299) return;
      const Failure = TRY_LATER.includes(status) ? BackendError : BackendRefusal;
      throw new Failure(`${request.origin.origin} answered with status ${status}`);
    });
  }

  describe(): string[] {
    return this.#workload.describe();
  }

  async #statusOf({ method, origin, target, headers, body }: HttpRequest, signal: AbortSignal): Promise<number> {
    const { request } = await (origin.protocol === 'https:' ? import('node:https') : import('node:http'));
    const ip = await this.context.dns.ipOf(origin.hostname);
    if (ip === undefined) throw new Error('its name has no address');
    const options: RequestOptions = {
      method,
      host: ip,
      port: origin.port || undefined,
      path: target,
      auth: origin.username ? decodeURIComponent(`${origin.username}:${origin.password}`) : undefined,
      // Node checks a certificate against the Host header.
      headers: { Host: origin.host, 'User-Agent': `nodegk/${VERSION}`, ...headers },
      agent: false,
      signal,
    };
    return new Promise((resolve, reject) => {
      const outgoing = request(options, (response) => {
        resolve(response.statusCode ?? 0);
        response.destroy();
      });
      outgoing.on('error', reject).end(body);
    });
  }
}
