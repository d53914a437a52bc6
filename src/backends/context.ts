import type { Clock } from '../base/clock.js';
import type { Log } from '../base/log.js';
import type { Sockets } from '../net/sockets.js';
import type { DnsClient } from './dns/client.js';
import type { Databases } from './sql/databases.js';

/** What a client of an outside server is built from. */
export interface BackendContext {
  readonly clock: Clock;
  readonly log: Log;
  readonly sockets: Sockets;
  readonly dns: DnsClient;
  readonly databases: Databases;
}

/** A server is down, slow or refuses. The message is one phrase for the log, and holds no password. */
export class BackendError extends Error {}
