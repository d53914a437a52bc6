import type { DaemonControl, LogControl, ReloadScope } from '../admin/context.js';
import { HttpListener } from '../admin/http/listener.js';
import { StatusServer } from '../admin/status/server.js';
import type { Timer } from '../base/clock.js';
import { OperatorError } from '../base/errors.js';
import { forEachInSlices } from '../base/eventually.js';
import { clusterSettings } from '../cluster/settings.js';
import type { Config } from '../config/config.js';
import { type Diagnostic, formatDiagnostic } from '../config/diagnostics.js';
import { editIni, type IniEdit } from '../config/ini-edit.js';
import type { LoadedConfig } from '../config/load.js';
import type { Stream } from '../net/sockets.js';
import { Cause } from '../protocol/q931-elements.js';
import { RasServer } from '../ras/server.js';
import { acceptSecureSignalling, acceptSignalling } from '../signaling/server.js';
import { applyEndpointConfig } from '../zone/apply-config.js';
import { type ConfigSource, parseConfig, readConfig } from './config-source.js';
import { Listeners } from './listeners.js';
import { NamedAddresses } from './named-addresses.js';
import { daemonSettings } from './settings.js';
import { WarmRestart } from './warm-restart.js';
import { type Environment, type Parts, wire } from './wiring.js';

/** The log, as the daemon itself needs it. */
export interface DaemonLog extends LogControl {
  /** Shows a config's diagnostics as `nodegk check` does. */
  report(diagnostics: readonly Diagnostic[]): void;
  reconfigure(config: Config): void;
}

/** How soon we listen on an address that the host gains, as when it takes over a virtual IP. */
const INTERFACE_SCAN_MS = 5000;
/** Time for the last messages to leave. */
const FLUSH_MS = 100;

/** One gatekeeper: its start, its reloads and its end. */
export class Gatekeeper implements DaemonControl {
  readonly parts: Parts;
  /** Resolves when it has shut down. */
  readonly stopped: Promise<void>;
  readonly started: DaemonControl['started'];
  readonly #http: HttpListener;
  readonly #ras: RasServer;
  readonly #status: StatusServer;
  readonly #listeners: Listeners;
  readonly #addresses: NamedAddresses;
  readonly #restart: WarmRestart;
  /** Reloads, scans and the shutdown take turns. */
  #turn: Promise<unknown> = Promise.resolve();
  #scan: Timer | undefined;
  #markStopped: (() => void) | undefined;

  constructor(
    config: Config,
    private readonly source: ConfigSource,
    environment: Environment,
    readonly log: DaemonLog,
    public diagnostics: readonly Diagnostic[] = [],
  ) {
    this.started = { wall: environment.clock.wallTime(), monotonic: environment.clock.now() };
    const parts = wire(config, environment, this);
    this.parts = parts;
    this.#addresses = new NamedAddresses(parts);
    this.#restart = new WarmRestart(parts, environment);
    this.#ras = new RasServer(parts);
    this.#status = new StatusServer(parts);
    this.#http = new HttpListener(parts);
    const services = {
      ras: this.#ras.receive.bind(this.#ras),
      discovery: this.#ras.receiveDiscovery.bind(this.#ras),
      signalling: (stream: Stream) => (parts.isServing ? acceptSignalling(stream, parts) : stream.close()),
      secureSignalling: (stream: Stream) => (parts.isServing ? acceptSecureSignalling(stream, parts) : stream.abort()),
      status: this.#status.accept.bind(this.#status),
    };
    this.#listeners = new Listeners(parts.host, environment.sockets, services, parts.log);
    this.stopped = new Promise((resolve) => {
      this.#markStopped = resolve;
    });
  }

  /** One line for each service. */
  get listening(): string[] {
    return [...this.#listeners.describe(), ...this.#http.describe(), ...this.parts.snmp.listening];
  }

  /** Fills the tables from the config, without opening a port. */
  async loadTables(previous?: Config): Promise<void> {
    const { zone, config, dns, log, neighbors } = this.parts;
    await Promise.all([
      applyEndpointConfig(zone.registrations, config.current, previous, (host) => dns.ipOf(host), log),
      neighbors.load(),
      this.#addresses.load(),
    ]);
  }

  /**
   * Throws an OperatorError, with nothing left open, if a port or the state directory cannot be had. `portsAreOpen`
   * may give up root: no module has made a file or a process by then.
   */
  start(portsAreOpen?: () => void): Promise<void> {
    return this.#inTurn(async () => {
      await this.loadTables();
      (await this.#openPorts(this.parts.config.current, true))();
      portsAreOpen?.();
      await this.#restoreZone().catch(async (error) => {
        await this.#stop(false);
        throw error;
      });
      this.parts.isServing = this.#markStopped !== undefined;
      this.parts.accounting.switchOn();
      this.parts.snmp.started();
      await this.#contactPeers();
      this.#scheduleScan();
    });
  }

  reload(scope: ReloadScope): Promise<string[]> {
    return this.#change(async () => {
      const errors = await this.#adopt(await readConfig(this.source, this.parts.config.current, scope));
      if (errors.length === 0) this.#status.announce(`${scope} Config reloaded.`);
      return errors;
    });
  }

  /** The file is written only if the daemon could start from it. */
  editConfig(edit: IniEdit): Promise<string[]> {
    return this.#change(async () => {
      const stored = await this.source.read();
      if (!stored) throw new OperatorError('there is no config file');
      const edited = { ...stored, text: editIni(stored.text, edit), guessedLines: [] };
      return this.#adopt(await parseConfig(this.source, edited, this.parts.config.current), () =>
        this.source.write(edited),
      );
    });
  }

  shutDown(): void {
    const markStopped = this.#markStopped;
    if (!markStopped) return;
    this.#markStopped = undefined;
    this.parts.isServing = false;
    this.#inTurn(() => this.#stop(true))
      .catch((error) => this.parts.log.fault(error))
      .finally(markStopped);
  }

  #inTurn<T>(work: () => Promise<T>): Promise<T> {
    const result = this.#turn.then(work);
    this.#turn = result.catch(() => undefined);
    return result;
  }

  #change(attempt: () => Promise<string[]>): Promise<string[]> {
    const { log } = this.parts;
    return this.#inTurn(async () => {
      if (!this.#markStopped) return ['the gatekeeper is shutting down'];
      const errors = await attempt().catch((error) => {
        if (!(error instanceof OperatorError)) throw error;
        log.error(error.message);
        return [error.message];
      });
      this.parts.zone.events.emit('reloadEnded', errors);
      if (errors.length > 0) log.error('the config is not reloaded: the old one stays in force');
      else log.info('the config is reloaded');
      this.parts.snmp.reloaded(errors);
      return errors;
    });
  }

  async #adopt({ config, diagnostics }: LoadedConfig, save?: () => Promise<void>): Promise<string[]> {
    const { parts } = this;
    this.log.report(diagnostics);
    if (!config) return diagnostics.filter(({ severity }) => severity === 'error').map(formatDiagnostic);
    const previous = parts.config.current;
    const commit = await this.#openPorts(config, true, save);
    parts.config.current = config;
    this.diagnostics = diagnostics;
    this.#loadModules();
    commit();
    this.log.reconfigure(config);
    parts.dns.reset();
    await this.loadTables(previous);
    parts.cluster?.reconfigure();
    await this.#contactPeers();
    return [];
  }

  /** As `Listeners.prepare`, with the HTTP and SNMP ports. */
  async #openPorts(config: Config, strict: boolean, lastStep?: () => Promise<void>): Promise<() => void> {
    const http = await this.#http.prepare(config, strict);
    const prepareOthers = () => this.#listeners.prepare(config, strict, lastStep);
    const commit = await this.parts.snmp.prepare(config, prepareOthers).catch((error: unknown) => {
      http.rollBack();
      throw error;
    });
    return () => {
      commit();
      http.commit();
    };
  }

  /** The modules are there before a restored call can end. */
  async #restoreZone(): Promise<void> {
    const { parts } = this;
    await this.#restart.open();
    this.#loadModules();
    const { target } = parts.config.get(clusterSettings);
    if (target) {
      const { ClusterMember } = await import('../cluster/node.js');
      parts.cluster = new ClusterMember(parts, target);
      parts.zone.cluster = parts.cluster;
      await parts.cluster.start();
    }
    this.#restart.settleCalls();
  }

  #loadModules(): void {
    const { auth, accounting, databases, config } = this.parts;
    databases.retainOnly(config.current);
    auth.load();
    accounting.load();
  }

  async #contactPeers(): Promise<void> {
    const { neighbors, parent, relay, host } = this.parts;
    if (host.signalling.all.length > 0) await relay.prepare(host.signalling.all.map(({ local }) => local.ip));
    neighbors.watch();
    await parent.load();
  }

  #scheduleScan(): void {
    const { clock, config, log } = this.parts;
    const scan = async () => {
      if (!this.#markStopped) return;
      this.#scheduleScan();
      (await this.#openPorts(config.current, false))();
      if (await this.#addresses.refresh()) await this.parts.parent.load();
    };
    this.#scan = clock.after(INTERFACE_SCAN_MS, () => this.#inTurn(scan).catch((error) => log.fault(error)));
  }

  async #stop(hasServed: boolean): Promise<void> {
    const { zone, config, host, neighbors, parent, clock, accounting, auth, databases } = this.parts;
    const { calls, registrations } = zone;
    const why = 'the gatekeeper is shutting down';
    this.#scan?.cancel();
    neighbors.stop();
    // We answer its URQ no more, so there is nothing to wait for.
    this.parts.clickToDial.close().catch((error) => this.parts.log.fault(error));
    const lastTrapSent = this.parts.snmp.stop();
    host.signalling.close();
    host.secureSignalling.close();
    if (hasServed && config.get(daemonSettings).disconnectOnShutdown) {
      await forEachInSlices(calls.all(), (call) => calls.disconnect(call, why, Cause.normalClearing, true));
      await forEachInSlices(
        registrations.all(),
        (registration) => registration.node ?? registrations.remove(registration, 'shutdown'),
      );
      await parent.stop();
    } else if (hasServed) {
      // A routed call loses its signalling with us, and this is our last chance to record it.
      await forEachInSlices(
        calls.all(),
        (call) => call.routed && calls.end(call, { by: 'gatekeeper', cause: Cause.temporaryFailure, why }),
      );
    }
    this.parts.rendezvous.close();
    this.parts.relay.stop();
    await this.parts.cluster?.stop();
    await accounting.switchOff(hasServed);
    await this.#restart.close();
    await this.parts.quality.close();
    this.#status.close();
    this.#http.close();
    await new Promise<void>((resolve) => clock.after(FLUSH_MS, resolve));
    await lastTrapSent;
    this.#listeners.close();
    await auth.close();
    await databases.close();
  }
}
