import type { BackendContext } from '../backends/context.js';
import { type Eventually, whenReady } from '../base/eventually.js';
import type { LiveConfig } from '../config/config.js';
import type { Mechanism } from '../protocol/h235/tokens.js';
import type { Zone } from '../zone/zone.js';
import { AuthChain, type Denial } from './chain.js';
import { Directories } from './directories.js';
import type { AuthContext } from './module.js';
import { CallVolumes } from './modules/call-volumes.js';
import { passwordAuthenticator } from './password-authenticator.js';
import { DIRECTORIES } from './registry.js';
import { RejectionLog } from './rejection-log.js';
import { ReplayGuard } from './replay-guard.js';
import type { AuthEvent, AuthRequest } from './request.js';

interface Surroundings extends BackendContext {
  readonly config: LiveConfig;
  readonly zone: Zone;
}

/** The chain and the directories of the config in force, and what must outlast a reload. */
export class Authentication {
  readonly volumes = new CallVolumes();
  /** Undefined if the config has none. */
  directories: Directories | undefined;
  #loaded: { readonly chain: AuthChain; readonly context: AuthContext } | undefined;
  readonly #replays: ReplayGuard;
  readonly #rejections: RejectionLog;

  constructor(private readonly surroundings: Surroundings) {
    this.#replays = new ReplayGuard(surroundings.clock);
    this.#rejections = new RejectionLog(surroundings.log, surroundings.clock);
  }

  get mechanisms(): readonly Mechanism[] {
    return this.#current.chain.mechanisms;
  }

  /** Takes in the current config. Checks in progress finish on the old modules. */
  load(): void {
    const { surroundings } = this;
    const context = {
      ...surroundings,
      config: surroundings.config.current,
      replays: this.#replays,
      volumes: this.volumes,
    };
    this.close().catch((error) => surroundings.log.fault(error));
    this.#loaded = { chain: new AuthChain(context), context };
    const directories = DIRECTORIES.flatMap((module) => module.create(context) ?? []);
    this.directories = directories.length > 0 ? new Directories(directories) : undefined;
  }

  async close(): Promise<void> {
    await Promise.all([this.#loaded?.chain.close(), this.directories?.close()]);
  }

  /** False where no request need be built. */
  checks(event: AuthEvent): boolean {
    return this.#current.chain.checks(event);
  }

  /** Undefined accepts. A denial is logged. */
  judge(request: AuthRequest): Eventually<Denial | undefined> {
    return whenReady(this.#current.chain.judge(request), (denial) => this.#logged(request, denial));
  }

  /** For a neighbor's LRQ. Without `user`, the token may name anyone. */
  judgePeer(request: AuthRequest, user: string | undefined, password: string): Eventually<Denial | undefined> {
    const find = (name: string) => (user === undefined || name === user ? password : undefined);
    const check = passwordAuthenticator(find, { checkId: false, notOffered: [] }, this.#current.context).check(request);
    return whenReady(check, (result) =>
      this.#logged(
        request,
        result.status === 'ok' ? undefined : { module: 'Neighbor', why: result.why, isOutage: false },
      ),
    );
  }

  describe(module: string): string[] | undefined {
    return this.#current.chain.describe(module);
  }

  get #current() {
    if (!this.#loaded) throw new Error('authentication is used before it is loaded');
    return this.#loaded;
  }

  #logged(request: AuthRequest, denial: Denial | undefined): Denial | undefined {
    if (denial) this.#rejections.add(request, denial);
    return denial;
  }
}
