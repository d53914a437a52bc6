import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { Sockets } from '../net/sockets.js';
import type { DnsClient } from './dns/client.js';
import type { Databases } from './sql/databases.js';

export const BACKEND_KINDS = ['sql', 'radius', 'ldap', 'http', 'dns', 'syslog', 'redis'] as const;
export type BackendKind = (typeof BACKEND_KINDS)[number];

/** A request to an outside server, once it is over. A refusal of a user is an answer, and no failure. */
export interface BackendRequest {
  readonly kind: BackendKind;
  /** With its wait for a turn. */
  readonly durationMs: number;
  /** One phrase, without a password. It may quote a peer. */
  readonly failure: string | undefined;
}

export type BackendObserver = (request: BackendRequest) => void;

/** What a client of an outside server is built from. */
export interface BackendContext {
  readonly clock: Clock;
  readonly log: Log;
  readonly sockets: Sockets;
  readonly dns: DnsClient;
  readonly databases: Databases;
  readonly observe: BackendObserver;
}

/** A server is down, slow or refuses. The message is one phrase for the log, and holds no password. */
export class BackendError extends Error {}

/** The server is up, and will not do this one thing. */
export class BackendRefusal extends BackendError {}
