import type { ModuleDeclaration } from '../auth/module.js';
import type { BackendContext } from '../backends/context.js';
import type { Eventually } from '../base/eventually.js';
import type { Config } from '../config/config.js';
import type { Zone } from '../zone/zone.js';
import type { AcctEvent, AcctRecord } from './record.js';

export interface AcctContext extends BackendContext {
  /** The snapshot that the module is created for. A reload creates it anew, and closes the old one. */
  readonly config: Config;
  readonly zone: Zone;
  /** Sends a line to the status clients. */
  announce(line: string): void;
}

export interface AcctLogger {
  /**
   * `next` is for an event that it has no query or template for. It fails by throwing or rejecting with a BackendError.
   * One call's events come in order, each after the one before has settled.
   */
  log(record: AcctRecord): Eventually<'ok' | 'next'>;
  /** Lines for GetAcctInfo. */
  describe?(): string[];
  /** Called once no record is in progress. */
  close?(): Promise<void>;
}

export interface AcctModule extends ModuleDeclaration<AcctEvent> {
  /** Its success does not mean that the record can be found later. */
  readonly keepsNothing?: boolean;
  /** It cannot tell a record that its server refuses from an outage. */
  readonly refusesBySilence?: boolean;
  create(context: AcctContext): AcctLogger;
}
