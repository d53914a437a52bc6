import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { Denial } from './chain.js';
import type { AuthRequest } from './request.js';

/** A flood must not fill the disk. */
const MAX_LINES_A_SECOND = 200;
const MAX_TEXT = 200;

const quoted = (text: string): string => JSON.stringify(text.slice(0, MAX_TEXT));

/**
 * One line for each request that authentication refuses. etc/fail2ban relies on its form: a peer's text comes only after
 * the address, and a request that fails for our own outage or limit is worded apart.
 */
export class RejectionLog {
  #lines = 0;
  #secondEnds = 0;

  constructor(
    private readonly log: Log,
    private readonly clock: Clock,
  ) {}

  add({ event, from, userName, grant }: AuthRequest, { module, why, isOutage }: Denial): void {
    if (!this.#hasRoom()) return;
    const outcome = isOutage ? 'unavailable' : grant.isOverLimit ? 'limited' : 'rejected';
    this.log.warn(
      `auth ${outcome}: ip=${from.ip} port=${from.port} request=${event} module=${module} user=${quoted(userName)} cause=${quoted(why)}`,
    );
  }

  #hasRoom(): boolean {
    const now = this.clock.now();
    if (now >= this.#secondEnds) {
      this.#secondEnds = now + 1000;
      this.#lines = 0;
    }
    if (++this.#lines === MAX_LINES_A_SECOND + 1)
      this.log.warn(
        `more than ${MAX_LINES_A_SECOND} requests fail authentication in this second: the rest are not logged`,
      );
    return this.#lines <= MAX_LINES_A_SECOND;
  }
}
