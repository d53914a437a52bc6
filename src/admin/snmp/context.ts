import type { DnsClient } from '../../backends/dns/client.js';
import type { Clock } from '../../base/clock.js';
import type { Log } from '../../base/log.js';
import type { LiveConfig } from '../../config/config.js';
import type { Limits } from '../../net/limits.js';
import type { Sockets } from '../../net/sockets.js';
import type { Zone } from '../../zone/zone.js';

/** What the agent, the traps and the H.320 manager are built from. */
export interface SnmpContext {
  readonly config: LiveConfig;
  readonly clock: Clock;
  readonly log: Log;
  readonly limits: Limits;
  readonly sockets: Sockets;
  readonly dns: DnsClient;
  readonly zone: Zone;
}
