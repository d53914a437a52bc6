import type { ClusterMember } from '../cluster/node.js';
import type { Diagnostic } from '../config/diagnostics.js';
import type { IniEdit } from '../config/ini-edit.js';
import type { VirtualQueues } from '../routing/virtual-queues.js';
import type { ClickToDial } from '../signaling/click-to-dial.js';
import type { SignallingContext } from '../signaling/context.js';
import type { StateStore } from '../state/store.js';
import type { SnmpService } from './snmp/service.js';

export type ReloadScope = 'Full' | 'EP' | 'Auth' | 'Acct' | 'CapacityControl';

export interface LogControl {
  level: number;
  /** The exceptions of ours that were caught since the start. */
  readonly faultCount: number;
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
  readonly started: { readonly wall: number; readonly monotonic: number };
  /** About the config in force. */
  readonly diagnostics: readonly Diagnostic[];
}

export interface AdminContext extends SignallingContext {
  readonly isServing: boolean;
  readonly queues: VirtualQueues;
  readonly clickToDial: ClickToDial;
  readonly snmp: SnmpService;
  readonly daemon: DaemonControl;
  /** Set during the start, if there is a state directory. */
  state?: StateStore;
  /** Likewise, if there is a cluster. */
  cluster?: ClusterMember;
}
