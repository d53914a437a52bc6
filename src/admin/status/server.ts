import { callRecordOf } from '../../accounting/call-record.js';
import { cdrLine } from '../../accounting/cdr.js';
import { OperatorError } from '../../base/errors.js';
import { nextTurn } from '../../base/eventually.js';
import { MultiMap } from '../../base/multi-map.js';
import { oneLine } from '../../base/text.js';
import type { Stream } from '../../net/sockets.js';
import { sourceOf } from '../../net/source-counter.js';
import { formatAddress } from '../../protocol/address.js';
import type { Call } from '../../zone/call.js';
import type { Registration } from '../../zone/registration.js';
import { zoneSettings } from '../../zone/settings.js';
import type { AdminContext } from '../context.js';
import { judgeAddress, statusAccess } from './access.js';
import { type Reply, type StatusHub, SyntaxProblem, splitWord } from './command.js';
import { findCommand, usageOf } from './commands/index.js';
import { StatusConnection } from './connection.js';
import { routeRequestLine, uptimeLine, versionLines } from './formats.js';
import { logIn } from './login.js';
import { answerLine, requestLine } from './ras-events.js';
import { EventLevel, StatusSession } from './session.js';
import { cdrSettings, filterSettings, statusSettings } from './settings.js';

const REMOVED_KEPT = 100;
const FORBIDDEN = '\r\nAccess forbidden!\r\n';

/** The CDR of a call that has ended; undefined if the config wants none for it. */
export function cdrFor(call: Call, { config, clock }: Pick<AdminContext, 'config' | 'clock'>): string | undefined {
  const { fromNeighbors, unconnected, timestamp } = config.get(cdrSettings);
  const isWanted = (fromNeighbors || call.caller.registration) && (unconnected || call.connectedAt !== undefined);
  return isWanted ? cdrLine(callRecordOf(call, '', clock.now()), timestamp, config.get(zoneSettings).name) : undefined;
}

/** The status port: lets clients in, runs their commands, and sends them the zone's events. */
export class StatusServer implements StatusHub {
  readonly sessions = new Set<StatusSession>();
  readonly removed: Registration[] = [];
  /** Counted apart from the sessions, so that idle logins cannot shut out a client that needs none. */
  readonly #loggingIn = new Set<StatusConnection>();
  #lastId = 0;

  constructor(private readonly context: AdminContext) {
    const { events } = context.zone;
    events.on('rasAnswered', (outcome, reply) => this.#publish(EventLevel.ras, () => answerLine(outcome, reply)));
    events.on('rasSent', (request, to, registration) =>
      this.#publish(EventLevel.ras, () => requestLine(request, to, registration)),
    );
    events.on('callEnded', (call) => call.isMirror || this.#publish(EventLevel.cdr, () => cdrFor(call, context)));
    events.on('attemptEnded', (call) => this.#publish(EventLevel.cdr, () => cdrFor(call, context)));
    events.on('callQueued', (call) => this.#publish(EventLevel.cdr, () => routeRequestLine(call)));
    events.on('accountingLine', (line) => this.#publish(EventLevel.cdr, () => oneLine(line)));
    events.on('unregistered', (registration) => this.removed.push(registration) > REMOVED_KEPT && this.removed.shift());
  }

  get uptime(): string {
    const { daemon, clock } = this.context;
    return uptimeLine(daemon.started.wall, clock.now() - daemon.started.monotonic);
  }

  announce(line: string): void {
    this.#publish(EventLevel.notice, () => oneLine(line));
  }

  accept(stream: Stream): void {
    const { config, log } = this.context;
    const connection = new StatusConnection(stream, this.context, config.get(statusSettings).writeTimeout);
    this.#serve(connection)
      .catch((error) => log.fault(error))
      .finally(() => connection.close());
  }

  close(): void {
    for (const connection of [...this.#loggingIn, ...[...this.sessions].map((session) => session.connection)])
      connection.close();
  }

  #publish(level: EventLevel, build: () => string | undefined): void {
    const line = this.sessions.size > 0 ? build() : undefined;
    if (line !== undefined) for (const session of this.sessions) session.notify(level, line);
  }

  async #serve(connection: StatusConnection): Promise<void> {
    const { config, log, limits } = this.context;
    const { maxClients, traceLevel } = config.get(statusSettings);
    const access = config.get(statusAccess);
    const peer = formatAddress(connection.stream.remote);
    const verdict = judgeAddress(access, connection.stream.remote.ip);
    let user = verdict === 'allow' ? '' : undefined;
    if (verdict === 'password' && this.#makeRoomToLogIn(connection, maxClients)) {
      this.#loggingIn.add(connection);
      user = await logIn(connection, access, oneLine(config.get(zoneSettings).name), this.context).finally(() =>
        this.#loggingIn.delete(connection),
      );
    }
    if (user === undefined || this.sessions.size >= maxClients) {
      if (user === undefined) log.trace(1, `status port: ${peer} is refused`);
      else limits.reached('MaxStatusClients', `status client ${peer} is refused`);
      return connection.write(user === undefined ? FORBIDDEN : '\r\nToo many status clients!\r\n');
    }
    const { include, exclude } = config.get(filterSettings);
    const session = new StatusSession(++this.#lastId, connection, user, traceLevel, {
      include: [...include],
      exclude: [...exclude],
    });
    this.sessions.add(session);
    try {
      await connection.writeLines(versionLines(this.uptime));
      for (let line = await connection.nextLine(); line; line = await connection.nextLine()) {
        const reply = await this.#run(line.toString().trim(), session);
        if (!Array.isArray(reply) || reply.length > 0) await connection.writeLines(reply);
        await nextTurn();
      }
    } finally {
      this.sessions.delete(session);
    }
  }

  /** A source that holds more places than the newcomer's gives up its oldest, so it cannot shut the others out. */
  #makeRoomToLogIn(newcomer: StatusConnection, places: number): boolean {
    if (this.#loggingIn.size < places) return true;
    const sourceFor = ({ stream }: StatusConnection) => sourceOf(stream.remote.ip);
    const bySource = new MultiMap<string, StatusConnection>();
    for (const connection of this.#loggingIn) bySource.add(sourceFor(connection), connection);
    const held = (connection: StatusConnection) => bySource.count(sourceFor(connection));
    const greedy = [...this.#loggingIn].find((connection) => held(connection) > held(newcomer) + 1);
    const { ip } = (greedy ?? newcomer).stream.remote;
    this.context.limits.reached('WaitingLogins', `a login to the status port from ${ip} is turned away`);
    if (greedy && this.#loggingIn.delete(greedy)) greedy.abort();
    return greedy !== undefined;
  }

  async #run(line: string, session: StatusSession): Promise<Reply> {
    if (line === '') return [];
    const [name, argument] = splitWord(line);
    const command = findCommand(name);
    if (!command) return [`Error: Unknown command '${oneLine(name)}'`];
    try {
      if (argument === '' && command.arguments?.startsWith('[') === false) throw new SyntaxProblem();
      return await command.run(argument, { ...this.context, session, hub: this });
    } catch (error) {
      if (error instanceof SyntaxProblem) return [`Syntax Error: ${usageOf(command)}`];
      if (error instanceof OperatorError) return [`Error: ${oneLine(error.message)}`];
      this.context.log.fault(error);
      return ['Error: the command failed; see the log'];
    }
  }
}
