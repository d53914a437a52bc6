import type { Authentication } from '../auth/authentication.js';
import type { AuthEvent, Grant } from '../auth/request.js';
import type { Credentials, Tokens } from '../protocol/h235/tokens.js';
import type { CallCheck, RouteRequest } from '../routing/request.js';
import { callingNumber, rereadSetup, type Setup, sourceOf } from './setup.js';

type Checked = Pick<RouteRequest, 'checks' | 'grant'>;

const NO_TOKENS: Tokens = { bytes: Buffer.alloc(0) };

/** What authentication is asked about one routed call, and what it has set aside for it. */
export class CallChecks {
  /** Undefined until something is to be checked. */
  #grant: Grant | undefined;

  /** `bytes` are the Setup as it arrived, before any rewriting. */
  constructor(
    private readonly setup: Setup,
    private readonly bytes: Buffer,
    private readonly localIp: string,
    private readonly auth: Authentication,
  ) {}

  get grant(): Grant | undefined {
    return this.#grant;
  }

  ofSetup(event: 'Setup' | 'SetupUnreg'): Checked {
    return this.auth.checks(event) ? this.#ask([this.#setupCheck(event)]) : {};
  }

  /** A Setup that names another destination than its ARQ did gets that ARQ's checks again. */
  ofStraySetup(vouchedFor: Credentials | undefined): Checked {
    return this.#ask([this.#callCheck(vouchedFor), this.#setupCheck('Setup')]);
  }

  /** An endpoint may forward a call only to where it could call itself. The caller's grant is not its to change. */
  ofForwarding(vouchedFor: Credentials | undefined): Checked {
    return this.auth.checks('ARQ') ? { checks: [this.#callCheck(vouchedFor)] } : {};
  }

  release(): void {
    this.#grant?.release?.();
  }

  #setupCheck(event: AuthEvent): CallCheck {
    const { tokens, cryptoTokens } = this.setup.body;
    return {
      event,
      localIp: this.localIp,
      tokens: { tokens, cryptoTokens, bytes: this.bytes },
      claimed: sourceOf(rereadSetup(this.bytes)),
      callingNumber: callingNumber(this.setup),
    };
  }

  #callCheck(vouchedFor: Credentials | undefined): CallCheck {
    return { event: 'ARQ', localIp: this.localIp, tokens: NO_TOKENS, vouchedFor };
  }

  #ask(all: readonly CallCheck[]): Checked {
    const checks = all.filter(({ event }) => this.auth.checks(event));
    if (checks.length === 0) return {};
    this.#grant ??= {};
    return { checks, grant: this.#grant };
  }
}
