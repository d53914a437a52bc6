import { BackendError } from '../backends/context.js';
import { nextTurn } from '../base/eventually.js';
import type { Log } from '../base/log.js';
import type { Write } from './scripts.js';
import type { Session } from './session.js';

/** Redis serves nobody else while a script runs. */
const WRITES_AT_ONCE = 500;

/** Sends what has changed in one turn as one script. Out of session its sources keep their changes. */
export class Outbox {
  session: Session | undefined;
  /** Each gives its writes one by one, and loses none that is not taken. Earlier sources go first. */
  sources: (() => Iterable<Write>)[] = [];
  #scheduled: Promise<void> | undefined;
  #lastSent: Promise<number> | undefined;
  /** Set until we have read a full batch back from the log, so that a flood of writes does not outrun its readers. */
  #pause: Promise<void> | undefined;

  constructor(private readonly log: Log) {}

  /** Resolves once Redis has it all, or the session is over. */
  flush(): Promise<void> {
    if (!this.session) return Promise.resolve();
    this.#scheduled ??= nextTurn().then(() => {
      this.#scheduled = undefined;
      const { session } = this;
      return session && this.sendOn(session).catch((error) => this.abandon(session, error));
    });
    return this.#scheduled;
  }

  /** For an error of a command. The session's own loop reports it. */
  abandon(session: Session, error: unknown): undefined {
    if (!(error instanceof BackendError)) this.log.fault(error);
    if (this.session === session) this.session = undefined;
    session.close(error);
  }

  /** Rejects with a BackendError. */
  async sendOn(session: Session): Promise<void> {
    for (let isFull = true; isFull; ) {
      while (this.#pause) await this.#pause;
      // What is taken for a session that is over would be lost.
      if (session.isClosed) return;
      const values = this.#take();
      isFull = values.length >= 3 * WRITES_AT_ONCE;
      if (values.length > 0) this.#lastSent = session.run<number>('write', values);
      if (isFull && this.session === session) this.#pause = this.#readBack(session);
      // Another flush may have taken the changes that our caller waits for.
      await (values.length > 0 ? this.#lastSent : this.#lastSent?.catch(() => undefined));
    }
  }

  async #readBack(session: Session): Promise<void> {
    await session.caughtUp((await this.#lastSent?.catch(() => 0)) ?? 0);
    this.#pause = undefined;
  }

  #take(): string[] {
    const values: string[] = [];
    for (const source of this.sources)
      for (const write of source()) if (values.push(...write) >= 3 * WRITES_AT_ONCE) return values;
    return values;
  }
}
