import type { Control } from '../auth/chain-rules.js';
import { BackendError, BackendRefusal } from '../backends/context.js';
import { describeError } from '../base/errors.js';
import { type Eventually, firstResult, whenReady } from '../base/eventually.js';
import type { AcctContext, AcctLogger, AcctModule } from './module.js';
import { ACCT_EVENTS, type AcctEvent, type AcctRecord } from './record.js';
import { acctRules } from './registry.js';

type Result = 'ok' | 'next' | 'fail';

export interface Failure {
  readonly module: string;
  /** `silent` may be either of the others. */
  readonly kind: 'refused' | 'down' | 'silent';
  /** Undefined if it was passed over. */
  readonly why: string | undefined;
}

/** Modules, by name, that are not to be handed a record. */
export interface Retry {
  /** These have it already, and count as having succeeded. */
  readonly taken: readonly string[];
  /** These have earlier ones to get first, and count as having failed. */
  readonly passedOver: readonly string[];
}

export interface Delivery {
  /** §9.1's final status. */
  readonly succeeded: boolean;
  /** A module failed, and none that keeps records took it. */
  readonly isLost: boolean;
  readonly taken: readonly string[];
  readonly failures: readonly Failure[];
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
  deliver(record: AcctRecord, retry?: Retry): Eventually<Delivery> {
    const { steps = [], fallback } = this.#paths.get(record.event) ?? {};
    const results: [Step, Result][] = [];
    const failures: Failure[] = [];
    const isFinal = firstResult(steps, (step) =>
      whenReady(this.#hand(step, record, retry), (outcome) => {
        const result = typeof outcome === 'string' ? outcome : 'fail';
        if (typeof outcome !== 'string') failures.push(outcome);
        results.push([step, result]);
        return (result === 'ok' && (step.control === 'sufficient' || step.control === 'alternative')) || undefined;
      }),
    );
    const delivery = whenReady(isFinal, (stopped) => {
      const failed = results.filter(([, result]) => result === 'fail').map(([step]) => step);
      const mustHaveWorked = failed.some(({ control }) => control === 'required' || control === 'sufficient');
      const lastWord = stopped ?? fallback ?? results.findLast(([, result]) => result !== 'next')?.[1] !== 'fail';
      const isKept = results.some(([{ module }, result]) => result === 'ok' && !module.keepsNothing);
      const took = results.flatMap(([{ module }, result]) => (result === 'ok' ? module.name : []));
      const taken = [...new Set([...(retry?.taken ?? []), ...took])];
      return { succeeded: lastWord && !mustHaveWorked, isLost: failed.length > 0 && !isKept, taken, failures };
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

  #hand(
    { module, logger, usage }: Step,
    record: AcctRecord,
    retry: Retry | undefined,
  ): Eventually<'ok' | 'next' | Failure> {
    const { log } = this.context;
    if (retry?.taken.includes(module.name)) return 'ok';
    if (retry?.passedOver.includes(module.name)) return { module: module.name, kind: 'down', why: undefined };
    const counted = (result: 'ok' | 'next') => {
      usage[result]++;
      return result;
    };
    const failed = (error: unknown): Failure => {
      const subject = record.call ? ` of call ${record.call.number}` : '';
      usage.fail++;
      if (error instanceof BackendError)
        log.error(`${module.name} cannot record the ${record.event} event${subject}: ${error.message}`);
      else log.fault(error);
      const isOutage = error instanceof BackendError && !(error instanceof BackendRefusal);
      const outage = module.refusesBySilence ? 'silent' : 'down';
      return {
        module: module.name,
        kind: isOutage ? outage : 'refused',
        why: `${module.name}: ${describeError(error)}`,
      };
    };
    try {
      const result = logger.log(record);
      return result instanceof Promise ? result.then(counted, failed) : counted(result);
    } catch (error) {
      return failed(error);
    }
  }
}
