import { randomInt } from 'node:crypto';
import { setImmediate as nextTurn } from 'node:timers/promises';
import type { BackendKind } from '../../backends/context.js';
import { Tag } from '../../backends/snmp/ber.js';
import type { LocalEngine } from '../../backends/snmp/local-engine.js';
import { encodeCommunityMessage, Version } from '../../backends/snmp/message.js';
import {
  integerValue,
  oidValue,
  PduType,
  pduOf,
  SYS_UP_TIME,
  TRAP_OID,
  textValue,
  unsignedValue,
} from '../../backends/snmp/pdu.js';
import { sourceFor } from '../../backends/source-address.js';
import type { Timer } from '../../base/clock.js';
import { describeError } from '../../base/errors.js';
import type { SnmpContext } from './context.js';
import { GATEKEEPER } from './objects.js';
import { snmpConfig } from './settings.js';

const Severity = { error: 1, warning: 2, info: 3 } as const;
const Group = { general: 1, network: 2, database: 3, accounting: 4, authentication: 5, configuration: 6 } as const;

export type Trap = readonly [number: number, severity: number, group: number];

/** Numbered and grouped as GnuGk does for the same event. */
export const Traps = {
  started: [1, Severity.info, Group.general],
  stopping: [2, Severity.info, Group.general],
  reloaded: [3, Severity.info, Group.general],
  databaseFailed: [5, Severity.error, Group.database],
  configRefused: [7, Severity.error, Group.configuration],
  accountingFailed: [7, Severity.error, Group.accounting],
  radiusFailed: [8, Severity.error, Group.network],
  accessDenied: [8, Severity.error, Group.authentication],
  networkFailed: [10, Severity.error, Group.network],
  gatewaySetBack: [10, Severity.warning, Group.network],
} as const satisfies Record<string, Trap>;

export const BACKEND_TRAPS: Readonly<Record<BackendKind, Trap>> = {
  sql: Traps.databaseFailed,
  ldap: Traps.databaseFailed,
  redis: Traps.databaseFailed,
  radius: Traps.radiusFailed,
  http: Traps.accountingFailed,
  syslog: Traps.accountingFailed,
  dns: Traps.networkFailed,
};

/** A failure for which a trap has just gone out. */
interface Quiet {
  readonly timer: Timer;
  held?: { readonly text: string; readonly count: number };
}

export class TrapSender {
  readonly #quiet = new Map<string, Quiet>();
  /** Traps leave in order, though each waits for DNS and a socket. */
  #sending: Promise<void> = Promise.resolve();

  constructor(
    private readonly context: SnmpContext,
    private readonly engine: LocalEngine,
  ) {}

  send([number, severity, group]: Trap, text: string): void {
    const { config, dns, sockets, log } = this.context;
    const { traps } = config.get(snmpConfig);
    if (!traps || (severity === Severity.warning && !traps.warnings)) return;
    const pdu = pduOf(PduType.trap, randomInt(1, 2 ** 31), [
      { name: SYS_UP_TIME, value: unsignedValue(Tag.ticks, this.engine.upMs / 10) },
      { name: TRAP_OID, value: oidValue([...GATEKEEPER, 0, number]) },
      // GnuGk sends these three without an instance, and receivers match on that.
      ...[integerValue(severity), integerValue(group), textValue(text)].map((value, at) => ({
        name: [...GATEKEEPER, 2, at + 1],
        value,
      })),
    ]);
    const { host, login } = traps;
    const bytes = Buffer.isBuffer(login)
      ? encodeCommunityMessage({ version: Version.v2c, community: login, pdu })
      : this.engine.trap(login, pdu);
    const deliver = async () => {
      const address = await dns.addressOf(host);
      if (!address) throw new Error(`${host.host} does not resolve`);
      const socket = await sockets.openDatagram({ ip: sourceFor(address.ip), port: 0 }, () => undefined);
      socket.send(bytes, address);
      // The kernel has it only after a turn of the event loop.
      await nextTurn();
      await nextTurn();
      socket.close();
    };
    this.#sending = this.#sending
      .then(deliver)
      .catch((error) => log.warn(`a trap is not sent: ${describeError(error)}`));
  }

  /**
   * At most one trap in each TrapInterval for a `subject`, of which there must be few. The last of those held back is
   * sent when the interval ends, with their count.
   */
  sendLimited(trap: Trap, subject: string, text: string): void {
    const { traps } = this.context.config.get(snmpConfig);
    if (!traps) return;
    const quiet = this.#quiet.get(subject);
    if (quiet) {
      quiet.held = { text, count: (quiet.held?.count ?? 0) + 1 };
      return;
    }
    this.send(trap, text);
    const timer = this.context.clock.after(traps.intervalMs, () => {
      const held = this.#quiet.get(subject)?.held;
      this.#quiet.delete(subject);
      if (held) this.sendLimited(trap, subject, held.count > 1 ? `${held.count} times, last: ${held.text}` : held.text);
    });
    this.#quiet.set(subject, { timer });
  }

  /** Resolves when all that was sent has left. */
  close(): Promise<void> {
    for (const { timer } of this.#quiet.values()) timer.cancel();
    this.#quiet.clear();
    return this.#sending;
  }
}
