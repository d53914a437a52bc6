import type { Control } from '../auth/chain-rules.js';
import { BackendError } from '../backends/context.js';
import { type Eventually, firstResult, whenReady } from '../base/eventually.js';
import type { AcctContext, AcctLogger, AcctModule } from './module.js';
import { ACCT_EVENTS, type AcctEvent, type AcctRecord } from './record.js';
import { acctRules } from './registry.js';

type Result = 'ok' | 'next' | 'fail';

export interface Delivery {
  /** §9.1's final status. */
  readonly succeeded: boolean;
  /** A module failed, and none that keeps records took it. */
  readonly isLost: boolean;
}

interface Instance {
  readonly module: AcctModule;
  readonly logger: AcctLogger;
  readonly usage: Record<Result, number>;
}

interface Step extends Instance {
  readonly control: Control;
}

interface Path {
  readonly steps: readonly Step[];
  /** Undefined where no "default" line applies. */
  readonly fallback: boolean | undefined;
}

/** The modules of one config, and the way that each kind of event takes through them. */
export class AcctChain {
  readonly #instances = new Map<AcctModule, Instance>();
  readonly #paths = new Map<AcctEvent, Path>();
  readonly #inProgress = new Set<Promise<Delivery>>();

  constructor(private readonly context: AcctContext) {
    const { rules, fallbacks } = context.config.get(acctRules);
    const placed = rules.map(({ module, control, events }) => ({
      events,
      step: { ...this.#instanceOf(module), control },
    }));
    for (const event of ACCT_EVENTS) {
      const steps = placed.filter(({ events }) => events.includes(event)).map(({ step }) => step);
      const fallback = fallbacks.find(({ events }) => events?.includes(event) ?? true)?.accepts;
      if (steps.length > 0 || fallback === false) this.#paths.set(event, { steps, fallback });
    }
  }

  records(event: AcctEvent): boolean {
    return this.#paths.has(event);
  }

  /** Never fails: a module's error is logged, and is part of the result. */
  deliver(record: AcctRecord): Eventually<Delivery> {
    const { steps = [], fallback } = this.#paths.get(record.event) ?? {};
    const results: [Step, Result][] = [];
    const isFinal = firstResult(steps, (step) =>
      whenReady(this.#hand(step, record), (result) => {
        step.usage[result]++;
        results.push([step, result]);
        return (result === 'ok' && (step.control === 'sufficient' || step.control === 'alternative')) || undefined;
      }),
    );
    const delivery = whenReady(isFinal, (stopped) => {
      const failed = results.filter(([, result]) => result === 'fail').map(([step]) => step);
      const mustHaveWorked = failed.some(({ control }) => control === 'required' || control === 'sufficient');
      const lastWord = stopped ?? fallback ?? results.findLast(([, result]) => result !== 'next')?.[1] !== 'fail';
      const isKept = results.some(([{ module }, result]) => result === 'ok' && !module.keepsNothing);
      return { succeeded: lastWord && !mustHaveWorked, isLost: failed.length > 0 && !isKept };
    });
    if (delivery instanceof Promise) {
      this.#inProgress.add(delivery);
      void delivery.then(() => this.#inProgress.delete(delivery));
    }
    return delivery;
  }

  /** Undefined if no rule uses the module. */
  describe(name: string): string[] | undefined {
    const instance = [...this.#instances.values()].find(
      ({ module }) => module.name.toLowerCase() === name.toLowerCase(),
    );
    if (!instance) return undefined;
    const { ok, fail, next } = instance.usage;
    return [`Recorded: ${ok}, failed: ${fail}, passed over: ${next}`, ...(instance.logger.describe?.() ?? [])];
  }

  async close(): Promise<void> {
    await Promise.all(this.#inProgress);
    await Promise.all([...this.#instances.values()].map(({ logger }) => logger.close?.()));
  }

  #instanceOf(module: AcctModule): Instance {
    const instance = this.#instances.get(module) ?? {
      module,
      logger: module.create(this.context),
      usage: { ok: 0, fail: 0, next: 0 },
    };
    this.#instances.set(module, instance);
    return instance;
  }

  #hand({ module, logger }: Step, record: AcctRecord): Eventually<Result> {
    const { log } = this.context;
    const failed = (error: unknown): Result => {
      const subject = record.call ? ` of call ${record.call.number}` : '';
      if (error instanceof BackendError)
        log.error(`${module.name} cannot record the ${record.event} event${subject}: ${error.message}`);
      else log.fault(error);
      return 'fail';
    };
    try {
      const result = logger.log(record);
      return result instanceof Promise ? result.catch(failed) : result;
    } catch (error) {
      return failed(error);
    }
  }
}
