import { existsSync } from 'node:fs';
import { join, resolve } from 'node:path';
import { describeError, OperatorError } from '../base/errors.js';
import { Cause } from '../protocol/q931-elements.js';
import { ALIVE_AT, StateKeeper } from '../state/keeper.js';
import { loadCall } from '../state/saved-call.js';
import { loadRegistration } from '../state/saved-registration.js';
import { stateSettings } from '../state/settings.js';
import { missingDriver } from '../state/sqlite.js';
import { StateStore } from '../state/store.js';
import { type Contents, FILE_NAME, type Row, rowsIn } from '../state/tables.js';
import { type Call, Phase } from '../zone/call.js';
import type { Environment, Parts } from './wiring.js';

/** The state directory's part in a start and in a shutdown. */
export class WarmRestart {
  #keeper: StateKeeper | undefined;
  #calls: Call[] = [];
  /** Monotonic: when the last process is known to have run. */
  #aliveAt = 0;

  constructor(
    private readonly parts: Parts,
    private readonly environment: Pick<Environment, 'stateFile' | 'stateDirectory'>,
  ) {}

  /** Fills the tables. Throws an OperatorError. */
  async open(): Promise<void> {
    const { parts } = this;
    const { config, clock, log, zone, accounting } = parts;
    const { stateDirectory: given, stateFile } = this.environment;
    const configured = config.get(stateSettings).directory;
    if (!configured && !given) return;
    const directory = resolve(given ?? '', configured);
    const missing = missingDriver();
    // With a file, going on would lose what it holds.
    if (missing && !existsSync(join(directory, FILE_NAME))) return log.error(`${directory}: ${missing}`);
    const file = stateFile();
    const contents = await file.open(directory).catch(async (error) => {
      await file.close().catch(() => undefined);
      throw new OperatorError(`cannot use the state directory ${directory}: ${describeError(error)}`);
    });
    if (contents.complaint) log.error(contents.complaint);
    parts.state = new StateStore(file, directory, clock, log);
    this.#keeper = new StateKeeper(parts.state, zone, clock);
    this.#restore(contents, this.#keeper);
    this.#keeper.start();
    accounting.keepRecordsIn(parts.state, contents);
  }

  /** Once accounting runs, and we know the other nodes' endpoints. */
  settleCalls(): void {
    const { zone, log } = this.parts;
    for (const call of this.#calls.splice(0)) {
      if (call.phase === Phase.ended) continue;
      const parties = [call.caller, call.callee];
      for (const party of parties) {
        const known = party.registration && zone.registrations.byId(party.registration.id);
        if (known && known !== party.registration) zone.calls.rebind(party, known);
      }
      if (call.routed) this.#end(call, 'the gatekeeper stopped in the middle of it', true);
      else if (!parties.some(({ registration }) => registration?.contact))
        this.#end(call, 'its endpoints were gone after a restart', false);
      else this.#inquire(call).catch((error) => log.fault(error));
    }
    this.#keeper?.startHeartbeat();
  }

  async close(): Promise<void> {
    const { state, accounting } = this.parts;
    this.#keeper?.stop();
    for (const [table, , json] of (await state?.close()) ?? [])
      if (json !== undefined && (table === 'records' || table === 'parked')) accounting.reportUnsaved(json);
  }

  /** Its timers wait for the answer: one that is overdue would bill all the time that we were down. */
  async #inquire(call: Call): Promise<void> {
    const { zone, requests, clock } = this.parts;
    if (await requests.isDenied(call)) return this.#end(call, 'it ended while the gatekeeper was down', false);
    const limit = call.limits.byPhase[Phase.connected] || Number.POSITIVE_INFINITY;
    const dueAt = (call.connectedAt ?? call.startedAt) + limit;
    if (dueAt <= clock.now()) this.#end(call, 'it reached its duration limit during a restart', true, dueAt);
    else if (call.phase !== Phase.ended) zone.calls.resume(call);
  }

  #end(call: Call, why: string, disengage: boolean, at = this.#aliveAt): void {
    const cause = Cause.temporaryFailure;
    this.parts.zone.calls.end(call, { by: 'gatekeeper', cause, why, disengage, at, isInterrupted: true });
  }

  #restore({ facts, registrations, calls, records }: Contents, keeper: StateKeeper): void {
    const { zone, clock, leases, log } = this.parts;
    const aliveAt = Number(new Map(facts).get(ALIVE_AT)) || clock.wallTime();
    const downMs = Math.max(clock.wallTime() - aliveAt, 0);
    this.#aliveAt = clock.now() - downMs;
    const hasPermanent = zone.registrations.allPermanent().length > 0;
    const count = this.#each(rowsIn(registrations), 'registrations', ([, json]) => {
      const registration = loadRegistration(JSON.parse(json), zone.registrations);
      registration.updatedAt = aliveAt;
      keeper.hasRegistration(registration.id, json);
      // The config may have given its alias to a permanent endpoint since.
      const isDisplaced =
        hasPermanent &&
        registration.ownAliases.some((alias) => zone.registrations.byAlias(alias, registration)?.permanent);
      if (isDisplaced && !registration.permanent) zone.registrations.remove(registration, 'replaced');
      else leases.resume(registration, downMs);
    });
    this.#each(calls, 'calls', ([key, json]) => {
      const call = loadCall(JSON.parse(json), zone.registrations, clock);
      zone.calls.restore(call);
      keeper.hasCall(call, key);
      this.#calls.push(call);
    });
    if (count + calls.length + records.length > 0)
      log.info(`restored: ${count} registrations, ${calls.length} calls and ${records.length} undelivered records`);
  }

  /** Returns how many it has loaded. A row that cannot be read stays in the file. */
  #each(rows: Iterable<Row>, table: string, load: (row: Row) => void): number {
    const problems: string[] = [];
    let count = 0;
    for (const row of rows) {
      try {
        load(row);
        count++;
      } catch (error) {
        // The parser's message would quote the row, which may hold a password.
        problems.push(`${row[0]}: ${error instanceof SyntaxError ? 'it is not JSON' : describeError(error)}`);
      }
    }
    if (problems.length > 0)
      this.parts.log.error(`${problems.length} stored ${table} cannot be read, such as ${problems[0]}`);
    return count;
  }
}
