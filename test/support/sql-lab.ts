import { setTimeout as sleep } from 'node:timers/promises';
import { onTestFinished, vi } from 'vitest';
import { Pool } from '../../src/backends/sql/pool.js';
import { eventually } from './daemon.js';
import { Lab } from './lab.js';

/** A lab whose databases are real, while its time stays fake. */
export class SqlLab extends Lab {
  /** Without it, time runs on while a query is out. */
  waitsForQueries = true;
  readonly #databases = [];
  readonly #queries = vi.spyOn(Pool.prototype, 'run').mock;

  override async start(text?, options?) {
    const gk = await super.start(text, options);
    const { databases } = gk.daemon.parts;
    this.#databases.push(databases);
    onTestFinished(() => databases.close());
    await this.settle();
    return gk;
  }

  /** After a kill: until every pool has seen its connections close. */
  waitForLostConnections() {
    return eventually(() =>
      this.#databases.every(({ pools }) => pools.every((pool) => pool.describe()[0].endsWith('No'))),
    ).toBe(true);
  }

  override async settle() {
    const isWaiting = () =>
      this.waitsForQueries && !this.#databases.every(({ pools }) => pools.every(({ isQuiet }) => isQuiet));
    // An answer may come at any point of a pass, so the last one must have no query in it.
    for (;;) {
      const [wasWaiting, asked] = [isWaiting(), this.#queries.calls.length];
      await super.settle();
      if (!wasWaiting && !isWaiting() && asked === this.#queries.calls.length) return;
      await sleep(1);
    }
  }
}

/** One gatekeeper, with jan (800) and peter (801) registered. */
export async function sqlZone(text) {
  const lab = new SqlLab();
  const gk = await lab.start(text);
  return { lab, gk, jan: await gk.endpoint(['jan', '800']), peter: await gk.endpoint(['peter', '801']) };
}
