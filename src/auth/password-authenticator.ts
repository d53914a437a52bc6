import { type Eventually, firstResult, whenReady } from '../base/eventually.js';
import { setting } from '../config/declare.js';
import { flag, integer, optional } from '../config/values.js';
import { aliasText } from '../protocol/alias.js';
import type { Proof } from '../protocol/h235/proofs.js';
import { MECHANISMS, type Mechanism } from '../protocol/h235/tokens.js';
import { h235Settings, mechanismList } from './h235-settings.js';
import { type Authenticator, type AuthResult, fail, next, OK } from './module.js';
import { enabledProofs, type ProofContext, useUp, whyNotFresh, whyNotItsOwn } from './proof-checks.js';
import type { AuthRequest } from './request.js';

/** For the section of each password module. */
export const passwordOptions = {
  checkId: setting(
    'CheckID',
    optional(flag),
    '',
    "A token's user must be one of the sender's aliases; if unset, as [H235] CheckSendersID says.",
  ),
  notOffered: setting(
    'DisableAlgorithm',
    mechanismList,
    '',
    'Hashes not to choose in a GCF. An endpoint may still use them.',
  ),
  passwordTimeout: setting(
    'PasswordTimeout',
    integer('seconds', -1),
    '-1',
    'How long to cache a password: 0 is not at all, -1 until a reload.',
  ),
};

export interface PasswordOptions {
  readonly checkId: boolean | undefined;
  readonly notOffered: readonly Mechanism[];
}

/** Undefined for a user who is not known. */
export type FindPassword = (user: string) => Eventually<string | undefined>;

/** Each may cost a query. */
const MAX_USERS_TRIED = 8;
/** GnuGk 5.15, as a child, sends H323Plus's marker where the signature should be. */
const PLACEHOLDER = Buffer.from('tWelVe~byteS');

/** An H.235.1 token names its sender by endpoint identifier once it has one, and some never name it. */
function possibleUsers({ mechanism, sender }: Proof, { registration, aliases }: AuthRequest): string[] {
  const isAnonymous = sender === undefined || (mechanism === 'H.235.1' && sender === registration?.id);
  if (!isAnonymous) return [sender];
  const known = registration?.credentials ? [registration.credentials.user] : [];
  return [...new Set([...known, ...aliases.slice(0, MAX_USERS_TRIED).map(aliasText)])];
}

/** One request's tokens, against one source of passwords. Any token that passes is enough. */
class PasswordCheck {
  readonly #proofs: readonly Proof[];
  readonly #passwords = new Map<string, Eventually<string | undefined>>();
  /** The first fault in a token of a known user. */
  #failure: string | undefined;

  constructor(
    private readonly request: AuthRequest,
    private readonly find: FindPassword,
    private readonly checkId: boolean,
    private readonly context: ProofContext,
  ) {
    this.#proofs = enabledProofs(request, context);
  }

  run(): Eventually<AuthResult> {
    const { request } = this;
    if (this.#proofs.length === 0) return this.#withoutToken();
    const claims = this.#proofs.flatMap((proof) => possibleUsers(proof, request).map((user) => ({ proof, user })));
    const passed = firstResult(claims, ({ proof, user }) =>
      whenReady(this.#passwordOf(user), (password) => (password ? this.#try(proof, user, password) : undefined)),
    );
    return whenReady(passed, (result) => {
      if (result) return result;
      return this.#failure === undefined ? next(`unknown user ${claims[0]?.user ?? ''}`.trim()) : fail(this.#failure);
    });
  }

  #withoutToken(): Eventually<AuthResult> {
    const { vouchedFor } = this.request;
    if (!vouchedFor) return next('no password');
    return whenReady(this.#passwordOf(vouchedFor.user), (password) =>
      password === vouchedFor.password ? OK : next('no password'),
    );
  }

  #passwordOf(user: string): Eventually<string | undefined> {
    if (!this.#passwords.has(user)) this.#passwords.set(user, this.find(user));
    return this.#passwords.get(user);
  }

  #try(proof: Proof, user: string, password: string): Eventually<AuthResult | undefined> {
    if (proof.digest?.equals(PLACEHOLDER))
      return this.#note(`${user} did not sign its H.235.1 token: have it use MD5 or CAT`);
    if (!proof.fits(password)) return this.#note(`wrong password for ${user}`);
    return whenReady(this.checkId ? this.#whyNotBound(user, password) : undefined, (unbound) => {
      const { request, context } = this;
      const why = unbound ?? whyNotFresh(proof, user, request, context);
      if (why !== undefined) return this.#note(why);
      useUp(
        this.#proofs.filter((other) => other === proof || other.fits(password)),
        user,
        request,
        context,
      );
      request.grant.credentials = { user, password, mechanism: proof.mechanism };
      return OK;
    });
  }

  /** Nor may a user put another's name first, which is the one that is billed. */
  #whyNotBound(user: string, password: string): Eventually<string | undefined> {
    const { request } = this;
    // A gatekeeper's LRQ has its caller's aliases, not its own.
    if (request.event === 'LRQ' && !request.registration) return undefined;
    const why = whyNotItsOwn(user, request);
    if (why !== undefined || request.userName === user) return why;
    return whenReady(this.#passwordOf(request.userName), (theirs) =>
      theirs && theirs !== password ? `${user} claims the name of user ${request.userName}` : undefined,
    );
  }

  #note(why: string): undefined {
    this.#failure ??= why;
    return undefined;
  }
}

/** Checks H.235 tokens. Without a token, or for a user with no password or an empty one, it cannot tell. */
export function passwordAuthenticator(
  find: FindPassword,
  options: PasswordOptions,
  context: ProofContext,
): Authenticator {
  const checkId = options.checkId ?? context.config.get(h235Settings).checkSender;
  return {
    mechanisms: MECHANISMS.filter((mechanism) => !options.notOffered.includes(mechanism)),
    check: (request) => new PasswordCheck(request, find, checkId, context).run(),
  };
}
