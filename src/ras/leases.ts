import type { PeerContext } from '../peers/neighbors.js';
import { natSettings } from '../zone/nat.js';
import type { Registration } from '../zone/registration.js';
import type { EndpointRequests } from './endpoint-requests.js';
import { leaseSettings, registrationSettings } from './settings.js';

/** An endpoint cannot ask for less, so that it cannot flood us with keep-alives. */
const MIN_REQUESTED_SECONDS = 60;
/** For endpoints that send their keep-alive only when the time is up. */
const GRACE_MS = 1000;
const POLL_INTERVAL_MS = 60_000;

/** The time to live of registrations: renewal, polling and expiry. */
export class Leases {
  constructor(
    private readonly context: PeerContext,
    private readonly requests: EndpointRequests,
  ) {}

  /** A renewal only moves the deadline; the timer finds that out when it fires. */
  renew(registration: Registration, requestedSeconds: number | undefined): void {
    const { clock } = this.context;
    const longest = this.#longestFor(registration);
    const before = registration.timeToLive;
    const seconds =
      longest > 0 ? Math.min(longest, Math.max(requestedSeconds ?? longest, MIN_REQUESTED_SECONDS)) : undefined;
    registration.updatedAt = clock.wallTime();
    registration.timeToLive = seconds;
    registration.expiresAt = clock.now() + 1000 * (seconds ?? 0) + GRACE_MS;
    if (seconds !== before) this.context.zone.registrations.noteChange(registration);
    if (registration.expiryTimer && seconds === before) return;
    registration.expiryTimer?.cancel();
    registration.expiryTimer = undefined;
    if (seconds !== undefined && !registration.permanent) this.#checkAt(registration.expiresAt, registration, 0);
  }

  /** For one whose last keep-alive we have not seen, but which was in time `silentMs` ago. */
  resume(registration: Registration, silentMs: number): void {
    const { timeToLive, permanent } = registration;
    registration.expiryTimer?.cancel();
    registration.expiryTimer = undefined;
    if (timeToLive === undefined || permanent) return;
    const leftMs = Math.max(1000 * timeToLive - silentMs, 1000 * Math.min(timeToLive, MIN_REQUESTED_SECONDS));
    registration.expiresAt = this.context.clock.now() + leftMs + GRACE_MS;
    this.#checkAt(registration.expiresAt, registration, 0);
  }

  /** Keep-alives are what holds a NAT open. */
  #longestFor({ nat }: Registration): number {
    const { config } = this.context;
    const { timeToLive, shortBehindNat } = config.get(leaseSettings);
    if (!nat || !shortBehindNat || !(nat.behindNat || nat.method === 'h46018')) return timeToLive;
    const { keepAliveInterval } = config.get(natSettings);
    return timeToLive > 0 ? Math.min(timeToLive, keepAliveInterval) : keepAliveInterval;
  }

  #checkAt(time: number, registration: Registration, polls: number): void {
    const { clock } = this.context;
    const deadline = registration.expiresAt;
    registration.expiryTimer = clock.after(time - clock.now(), () => {
      if (registration.expiresAt === deadline) this.#overdue(registration, polls);
      else this.#checkAt(registration.expiresAt, registration, 0);
    });
  }

  #overdue(registration: Registration, polls: number): void {
    const { config, clock, zone } = this.context;
    if (polls >= config.get(registrationSettings).pollCount) {
      zone.registrations.remove(registration, 'expired');
      return;
    }
    if (registration.contact?.localIp !== undefined) this.requests.poll(registration);
    // Its NAT may have a new address, from which it cannot register while the old registration holds its aliases.
    const mayHaveMoved = registration.nat?.behindNat && registration.activeCalls === 0;
    const waitMs = mayHaveMoved ? 1000 * (registration.timeToLive ?? 0) : POLL_INTERVAL_MS;
    this.#checkAt(clock.now() + Math.min(waitMs, POLL_INTERVAL_MS), registration, polls + 1);
  }
}
