import { aliasText } from '../protocol/alias.js';
import { h235Settings } from './h235-settings.js';
import { type AuthResult, fail, next, OK } from './module.js';
import { enabledProofs, type ProofContext, useUp, whyNotFresh, whyNotItsOwn } from './proof-checks.js';
import type { AuthRequest } from './request.js';

/** A CAT that is right in all but, perhaps, its password: only a CHAP server can tell that. */
export interface CheckedCat {
  readonly user: string;
  /** CHAP's identifier, challenge (as 4 bytes) and response. */
  readonly random: number;
  readonly timeStamp: number;
  readonly challenge: Buffer;
  /** Call it once the server has accepted. It fails if the same token has got in meanwhile. */
  accept(): AuthResult;
}

export function checkedCat(request: AuthRequest, context: ProofContext): CheckedCat | AuthResult {
  const proof = enabledProofs(request, context).find(({ mechanism }) => mechanism === 'CAT');
  const { sender: user, random, timeStamp, digest: challenge } = proof ?? {};
  if (!proof || user === undefined || random === undefined || timeStamp === undefined || !challenge)
    return next('no CAT token');
  const isBound = context.config.get(h235Settings).checkSender;
  const why = (isBound ? whyNotItsOwn(user, request) : undefined) ?? whyNotFresh(proof, user, request, context);
  if (why !== undefined) return fail(why);
  const accept = () => {
    const whyNotNow = whyNotFresh(proof, user, request, context);
    if (whyNotNow !== undefined) return fail(whyNotNow);
    useUp([proof], user, request, context);
    if (request.aliases.some((alias) => alias.kind === 'h323_ID' && aliasText(alias) === user))
      request.grant.account = user;
    return OK;
  };
  return { user, random, timeStamp, challenge, accept };
}
