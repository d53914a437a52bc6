import type { Accounting } from '../accounting/accounting.js';
import type { Authentication } from '../auth/authentication.js';
import type { IniEdit } from '../config/ini-edit.js';
import type { Neighbors, PeerContext } from '../peers/neighbors.js';
import type { Parent } from '../peers/parent.js';
import type { Router } from '../routing/router.js';

export type ReloadScope = 'Full' | 'EP' | 'Auth' | 'Acct' | 'CapacityControl';

export interface LogControl {
  level: number;
  /** Both throw an OperatorError if they cannot. */
  switchTo(file: string): void;
  rotate(): void;
}

/** What an operator can have the daemon itself do. */
export interface DaemonControl {
  /** Both resolve to the errors that kept the old config in force; none means that the new one is. */
  reload(scope: ReloadScope): Promise<string[]>;
  editConfig(edit: IniEdit): Promise<string[]>;
  shutDown(): void;
  readonly log: LogControl;
}

export interface AdminContext extends PeerContext {
  readonly router: Router;
  readonly neighbors: Neighbors;
  readonly parent: Parent;
  readonly auth: Authentication;
  readonly accounting: Accounting;
  readonly daemon: DaemonControl;
}
