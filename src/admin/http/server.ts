import { createServer, type IncomingMessage, type ServerResponse } from 'node:http';
import { OperatorError } from '../../base/errors.js';
import type { Stream } from '../../net/sockets.js';
import type { Address } from '../../protocol/address.js';
import type { AdminContext } from '../context.js';
import { openScope } from '../scope.js';
import { judgeAddress, statusAccess } from '../status/access.js';
import { checkHost, checkOrigin, SECURITY_HEADERS } from './browser-guard.js';
import { Connection, IDLE_MS } from './connection.js';
import { findRoute, parseTarget } from './dispatch.js';
import { HttpError } from './errors.js';
import { Gate } from './gate.js';
import { JSON_TYPE, type Outlet, type Reply, type Route } from './route.js';
import { FEATURES } from './routes/index.js';
import { httpConfig } from './settings.js';

/** Connections that have not been let in yet. The oldest makes room, so idle ones cannot shut anybody out. */
export const MAX_STRANGERS = 128;
/** What an event stream's reader may leave untaken: about 8,000 events. */
const MAX_BACKLOG_BYTES = 4 * 2 ** 20;

type Response = Reply & { readonly contentType: string };

/** Lets clients in, and takes each request to its route. */
export class HttpServer {
  /** It listens nowhere: it is handed connections. Clients are told to leave an idle one before we cut it. */
  readonly #parser = createServer({ requireHostHeader: false, keepAliveTimeout: IDLE_MS - 5000 });
  /** Each is in order of arrival. Those whose address is forbidden cannot crowd out those that may yet log in. */
  readonly #forbidden = new Set<Connection>();
  readonly #strangers = new Set<Connection>();
  readonly #clients = new Set<Connection>();
  readonly #routes: Route[] = [];
  readonly #gate: Gate;
  readonly #scope: ReturnType<typeof openScope>;

  constructor(private readonly context: AdminContext) {
    this.#gate = new Gate(context);
    this.#scope = openScope(context.zone.events);
    const scope = { ...this.#scope, routes: this.#routes };
    this.#routes.push(...FEATURES.flatMap((feature) => feature(context, scope)));
    const onRequest = (request: IncomingMessage, response: ServerResponse) => {
      const connection: unknown = request.socket;
      if (connection instanceof Connection) connection.inTurn(() => this.#serve(request, response, connection));
    };
    this.#parser.on('request', onRequest).on('checkContinue', onRequest);
  }

  accept(stream: Stream): void {
    const { config, clock, sockets, log, limits } = this.context;
    const { ip } = stream.remote;
    const connection = new Connection(stream, clock);
    const pool = judgeAddress(config.get(statusAccess), ip) === 'forbid' ? this.#forbidden : this.#strangers;
    const [oldest] = pool;
    if (oldest && pool.size >= MAX_STRANGERS) {
      limits.reached('WaitingLogins', 'the oldest HTTP connection that is not let in yet is closed');
      pool.delete(oldest.destroy());
    }
    pool.add(connection);
    connection.once('close', () => pool.delete(connection) || this.#clients.delete(connection));
    const begin = (ready: Stream) => {
      connection.attach(ready);
      this.#parser.emit('connection', connection);
    };
    const { tls } = config.get(httpConfig);
    if (!tls) return void begin(stream);
    sockets.secure(stream, 'server', tls, (result) => {
      if (!(result instanceof Error)) return connection.destroyed ? result.stream.abort() : begin(result.stream);
      log.trace(1, `HTTP: the TLS handshake with ${ip} failed: ${result.message}`);
      connection.destroy();
    });
  }

  /** After a reload: closes what the new config would not have let begin. An event stream must log in again. */
  review(isListenedOn: (local: Address) => boolean): void {
    const { config } = this.context;
    const { tls } = config.get(httpConfig);
    for (const connection of this.#connections) {
      const { stream, isStreaming } = connection;
      const mayStay = !isStreaming || judgeAddress(config.get(statusAccess), stream.remote.ip) === 'allow';
      const hasOldScheme = stream.isSecure ? !tls : tls !== undefined;
      if (!mayStay || hasOldScheme || !isListenedOn(stream.local)) connection.retire();
    }
  }

  /** A request in progress is still answered: it may be the reload that has turned us off. */
  close(): void {
    for (const connection of this.#connections) connection.retire();
    this.#scope.end();
  }

  get #connections(): Connection[] {
    return [...this.#forbidden, ...this.#strangers, ...this.#clients];
  }

  async #serve(request: IncomingMessage, response: ServerResponse, connection: Connection): Promise<void> {
    try {
      const reply = await this.#answer(request, connection).catch((error) => this.#explain(error, connection));
      const { status = 200, contentType, headers, body } = reply;
      const isEndless = typeof body === 'function';
      // Without chunks, closing the connection is a proper end.
      if (isEndless) response.removeHeader('Transfer-Encoding');
      response.writeHead(status, {
        ...SECURITY_HEADERS,
        'Content-Type': contentType,
        ...(isEndless ? {} : { 'Content-Length': Buffer.byteLength(body) }),
        ...(isEndless || !this.#clients.has(connection) ? { Connection: 'close' } : {}),
        ...headers,
      });
      if (!isEndless) response.end(body);
      else if (request.method === 'HEAD' || connection.destroyed) response.end();
      else body(this.#outlet(response, connection));
    } catch (error) {
      connection.destroy();
      this.context.log.fault(error);
    }
  }

  async #answer({ method = '', url = '', headers }: IncomingMessage, connection: Connection): Promise<Response> {
    const { config, log, limits } = this.context;
    const { remote, isSecure } = connection.stream;
    const { hostNames, maxClients } = config.get(httpConfig);
    const { path, query } = parseTarget(url);
    const isRead = method === 'GET' || method === 'HEAD';
    checkHost(headers, hostNames);
    checkOrigin(headers, isSecure, isRead && path === '/');
    if (headers['transfer-encoding'] !== undefined || Number(headers['content-length'] ?? 0) > 0)
      throw new HttpError(413, 'no request takes a body: parameters go in the URL', { Connection: 'close' });
    const user = await this.#gate.admit(remote.ip, headers.authorization);
    if (!this.#clients.has(connection)) {
      if (this.#clients.size >= maxClients) {
        limits.reached('MaxClients', `an HTTP request from ${remote.ip} is refused`);
        throw new HttpError(503, 'MaxClients is reached', { 'Retry-After': '5' });
      }
      if (this.#strangers.delete(connection) || this.#forbidden.delete(connection)) this.#clients.add(connection);
    }
    const { route, segments } = findRoute(this.#routes, method, path);
    if (!isRead) log.info(`HTTP: ${method} ${url} from ${remote.ip}${user && ` by ${user}`}`);
    return { contentType: route.contentType, ...(await route.answer(segments, query)) };
  }

  #explain(error: unknown, { stream }: Connection): Response {
    const { log } = this.context;
    if (!(error instanceof OperatorError)) log.fault(error);
    const { status, message, headers } =
      error instanceof HttpError
        ? error
        : error instanceof OperatorError
          ? new HttpError(400, error.message)
          : new HttpError(500, 'the request failed; see the log');
    log.trace(1, `HTTP: ${stream.remote.ip} is answered ${status}: ${message}`);
    return { status, headers, contentType: JSON_TYPE, body: `${JSON.stringify({ error: message })}\n` };
  }

  #outlet(response: ServerResponse, connection: Connection): Outlet {
    connection.isStreaming = true;
    connection.stream.enableKeepAlive();
    return {
      write: (text) => {
        if (!connection.writable) return;
        if (connection.writableLength <= MAX_BACKLOG_BYTES) return void response.write(text);
        const { ip } = connection.stream.remote;
        this.context.limits.reached('UnreadOutput', `HTTP: ${ip} reads its events too slowly, and is disconnected`);
        connection.destroy();
      },
      onClose: (action) => void connection.once('close', action),
    };
  }
}
