import type { BackendContext } from '../backends/context.js';
import type { Eventually } from '../base/eventually.js';
import type { Config, ConfigPart } from '../config/config.js';
import type { Origin } from '../config/diagnostics.js';
import type { ConfigReader } from '../config/reader.js';
import type { HostAndPort } from '../protocol/address.js';
import type { Alias } from '../protocol/alias.js';
import type { ServiceControlSession } from '../protocol/generated/h225.js';
import type { Mechanism } from '../protocol/h235/tokens.js';
import type { Zone } from '../zone/zone.js';
import type { CallVolumes } from './modules/call-volumes.js';
import type { ReplayGuard } from './replay-guard.js';
import type { AuthEvent, AuthRequest } from './request.js';

export interface AuthContext extends BackendContext {
  /** The snapshot that the module is created for. A reload creates it anew, and closes the old one. */
  readonly config: Config;
  readonly zone: Zone;
  readonly replays: ReplayGuard;
  readonly volumes: CallVolumes;
}

/** `next` is a module that cannot tell, as for a user that it does not know. `why` is a short phrase for the log. */
export type AuthResult = { readonly status: 'ok' } | { readonly status: 'fail' | 'next'; readonly why: string };

export const OK: AuthResult = { status: 'ok' };
export const fail = (why: string): AuthResult => ({ status: 'fail', why });
export const next = (why: string): AuthResult => ({ status: 'next', why });

export interface Authenticator {
  /** Rejects with a BackendError if its server cannot answer: the request is then refused, whatever the control says. */
  check(request: AuthRequest): Eventually<AuthResult>;
  /** The H.235 mechanisms that it offers in a GCF. */
  readonly mechanisms?: readonly Mechanism[];
  /** Lines for GetAuthInfo. */
  describe?(): string[];
  /** Checks in progress must still finish. */
  close?(): Promise<void>;
}

/** What a module of any chain declares. */
export interface ModuleDeclaration<Event extends string> {
  readonly name: string;
  readonly events: readonly Event[];
  /** What a rule that lists no events means, if not all of them. */
  readonly usualEvents?: readonly Event[];
  /** Loaded whether or not the module is used, so a missing section must be no error there. */
  readonly config: readonly ConfigPart<unknown>[];
  /** Called for a rule that uses the module. Adds errors at `rule` for what it then needs, such as a driver. */
  require?(reader: ConfigReader, rule: Origin, events: readonly Event[]): Promise<void>;
}

export interface AuthModule extends ModuleDeclaration<AuthEvent> {
  create(context: AuthContext): Authenticator;
}

/** A source of what the config's own sections say of an endpoint. Each lookup may reject with a BackendError. */
export interface Directory {
  /** More aliases for the endpoint that registers these. */
  assignedAliases?(aliases: readonly Alias[]): Promise<Alias[]>;
  /** Best first. Port 0 is found by SRV records, or is 1719. */
  assignedGatekeepers?(aliases: readonly Alias[], ip: string): Promise<HostAndPort[]>;
  /** For each RCF. */
  readonly serviceControl?: Omit<ServiceControlSession, 'sessionId'> | undefined;
  close?(): Promise<void>;
}

export interface DirectoryModule {
  readonly config: readonly ConfigPart<unknown>[];
  /** Undefined if the config does not ask for it. */
  create(context: AuthContext): Directory | undefined;
}
