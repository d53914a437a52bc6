import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import type { Config, ConfigPart } from '../../config/config.js';
import type { BackendObserver } from '../context.js';
import type { Target } from './driver.js';
import { Pool } from './pool.js';

type Section = ConfigPart<{ readonly target: Target | undefined }>;

const keyOf = (target: Target): string => JSON.stringify({ ...target, driver: target.driver.name });

/** A pool for each section, so that slow accounting does not hold up authentication. A pool outlives a reload. */
export class Databases {
  readonly #pools = new Map<string, { readonly section: Section; readonly pool: Pool }>();

  constructor(
    private readonly clock: Clock,
    private readonly log: Log,
    private readonly observe?: BackendObserver,
  ) {}

  get pools(): Pool[] {
    return [...this.#pools.values()].map(({ pool }) => pool);
  }

  /** The section must have passed its `require`. */
  poolFor(section: Section, config: Config): Pool {
    const { target } = config.get(section);
    if (!target) throw new Error(`[${section.settings[0]?.section}] is used, and has no database`);
    const key = keyOf(target);
    const entry = this.#pools.get(key) ?? { section, pool: new Pool(target, this.clock, this.log, this.observe) };
    this.#pools.set(key, entry);
    entry.pool.keepConnections(true);
    return entry.pool;
  }

  /** After a reload. A module of the old config can still finish its work on a pool that is not retained. */
  retainOnly(config: Config): void {
    for (const [key, { section, pool }] of this.#pools) {
      const { target } = config.get(section);
      pool.keepConnections(target !== undefined && keyOf(target) === key);
    }
  }

  async close(): Promise<void> {
    await Promise.all(this.pools.map((pool) => pool.close()));
  }
}
