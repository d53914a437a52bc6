import { BackendError } from '../backends/context.js';
import { type Eventually, firstResult, whenReady } from '../base/eventually.js';
import type { Mechanism } from '../protocol/h235/tokens.js';
import type { Control, Fallback } from './chain-rules.js';
import { mechanismSettings } from './h235-settings.js';
import { type AuthContext, type Authenticator, type AuthModule, type AuthResult, fail } from './module.js';
import { authRules } from './registry.js';
import { AUTH_EVENTS, type AuthEvent, type AuthRequest } from './request.js';

export interface Denial {
  readonly module: string;
  readonly why: string;
  /** Our server has failed, not the sender. */
  readonly isOutage: boolean;
}

export interface Usage {
  ok: number;
  fail: number;
  next: number;
  errors: number;
}

interface Instance {
  readonly name: string;
  readonly authenticator: Authenticator;
  readonly usage: Usage;
}

interface Step extends Instance {
  readonly control: Control;
}

interface Path {
  readonly steps: readonly Step[];
  readonly rejectsTheRest: boolean;
}

/** The ways into the zone. The other requests are taken only from the endpoint or call that they name. */
const ENTRANCES: readonly AuthEvent[] = ['RRQ', 'ARQ', 'LRQ', 'SetupUnreg'];

const covers = (events: readonly AuthEvent[], event: AuthEvent): boolean =>
  events.includes(event) || (event === 'SetupUnreg' && events.includes('Setup'));

function rejectsTheRest(fallbacks: readonly Fallback<AuthEvent>[], event: AuthEvent, isChecked: boolean): boolean {
  const fallback = fallbacks.find(({ events }) =>
    events ? covers(events, event) : isChecked || ENTRANCES.includes(event),
  );
  return fallback?.accepts === false;
}

/** Undefined passes the request on. */
function decide({ name, control, usage }: Step, result: AuthResult): Denial | 'accepted' | undefined {
  usage[result.status]++;
  if (result.status === 'ok') return control === 'sufficient' || control === 'alternative' ? 'accepted' : undefined;
  const mayPass = result.status === 'next' && (control === 'optional' || control === 'alternative');
  return mayPass ? undefined : { module: name, why: result.why, isOutage: false };
}

/** The modules of one config, and the way that each kind of request takes through them. */
export class AuthChain {
  /** What a GCF may choose from, the preferred first. */
  readonly mechanisms: readonly Mechanism[];
  readonly #instances = new Map<AuthModule, Instance>();
  readonly #paths = new Map<AuthEvent, Path>();

  constructor(private readonly context: AuthContext) {
    const { rules, fallbacks } = context.config.get(authRules);
    const placed = rules.map((rule) => ({
      ...rule,
      step: { ...this.#instanceOf(rule.module), control: rule.control },
    }));
    for (const event of AUTH_EVENTS) {
      // A GRQ only negotiates, and few endpoints repeat in a Setup the password of its ARQ.
      const asksForPassword = (listsEvents: boolean) => event !== 'GRQ' && (event !== 'Setup' || listsEvents);
      const steps = placed
        .filter(
          ({ events, listsEvents, step }) =>
            covers(events, event) && (!step.authenticator.mechanisms?.length || asksForPassword(listsEvents)),
        )
        .map(({ step }) => step);
      const path = { steps, rejectsTheRest: rejectsTheRest(fallbacks, event, steps.length > 0) };
      if (steps.length > 0 || path.rejectsTheRest) this.#paths.set(event, path);
    }
    const offers = [...this.#instances.values()].flatMap(({ authenticator: { mechanisms } }) =>
      mechanisms?.length ? [mechanisms] : [],
    );
    const isOffered = (mechanism: Mechanism) => offers.filter((offer) => offer.includes(mechanism)).length;
    // One that every module can check comes first.
    this.mechanisms = context.config
      .get(mechanismSettings)
      .enabled.filter(isOffered)
      .sort((a, b) => isOffered(b) - isOffered(a));
  }

  checks(event: AuthEvent): boolean {
    return this.#paths.has(event);
  }

  /** Undefined accepts. */
  judge(request: AuthRequest): Eventually<Denial | undefined> {
    const path = this.#paths.get(request.event);
    if (!path) return undefined;
    let doubt = 'no module accepts it';
    const decision = firstResult(path.steps, (step) => {
      const conclude = (result: AuthResult) => {
        if (result.status === 'next') doubt = `no module accepts it (${step.name}: ${result.why})`;
        const hasNoTime = request.call !== undefined && request.grant.durationLimit === 0 && result.status !== 'fail';
        return decide(step, hasNoTime ? fail('its duration limit is 0') : result);
      };
      try {
        const result = step.authenticator.check(request);
        return result instanceof Promise
          ? result.then(conclude, (error) => this.#outage(step, error))
          : conclude(result);
      } catch (error) {
        return this.#outage(step, error);
      }
    });
    return whenReady(decision, (decided) => {
      if (decided) return decided === 'accepted' ? undefined : decided;
      return path.rejectsTheRest ? { module: 'default', why: doubt, isOutage: false } : undefined;
    });
  }

  /** Undefined if no rule uses the module. */
  describe(module: string): string[] | undefined {
    const instance = [...this.#instances.values()].find(({ name }) => name.toLowerCase() === module.toLowerCase());
    if (!instance) return undefined;
    const { ok, fail, next, errors } = instance.usage;
    return [
      `Accepted: ${ok}, rejected: ${fail}, undecided: ${next}, errors: ${errors}`,
      ...(instance.authenticator.describe?.() ?? []),
    ];
  }

  async close(): Promise<void> {
    await Promise.all([...this.#instances.values()].map(({ authenticator }) => authenticator.close?.()));
  }

  #instanceOf(module: AuthModule): Instance {
    const instance = this.#instances.get(module) ?? {
      name: module.name,
      authenticator: module.create(this.context),
      usage: { ok: 0, fail: 0, next: 0, errors: 0 },
    };
    this.#instances.set(module, instance);
    return instance;
  }

  #outage({ name, usage }: Step, error: unknown): Denial {
    usage.errors++;
    if (!(error instanceof BackendError)) this.context.log.fault(error);
    return { module: name, why: error instanceof BackendError ? error.message : 'an internal error', isOutage: true };
  }
}
