import { MalformedSnmp } from '../../backends/snmp/ber.js';
import { LocalEngine } from '../../backends/snmp/local-engine.js';
import { decodeMessage, type Message, Version } from '../../backends/snmp/message.js';
import type { Config } from '../../config/config.js';
import { fairReplySize } from '../../net/limits.js';
import { ListenerSet } from '../../net/listener-set.js';
import type { DatagramHandler, DatagramSocket } from '../../net/sockets.js';
import { type Address, formatAddress } from '../../protocol/address.js';
import { RAS_ABBREVIATIONS, rejectReasonOf } from '../../protocol/h225.js';
import { inNetwork, ipToBytes } from '../../protocol/ip.js';
import type { Setbacks } from '../../routing/gateways.js';
import { H320Manager } from '../h320/manager.js';
import { h320Config } from '../h320/settings.js';
import { answer } from './agent.js';
import type { SnmpContext } from './context.js';
import { type Scalar, scalarsOf } from './objects.js';
import { snmpConfig } from './settings.js';
import { BACKEND_TRAPS, TrapSender, Traps } from './traps.js';

/** Answers through `reply`, and returns why it dropped the message, if it did. */
type Receiver = (message: Message, from: Address, reply: (bytes: Buffer) => void, size: number) => string | undefined;

/** Our SNMP ports and what stands behind them: the agent, its traps, and the H.320 manager. */
export class SnmpService {
  readonly h320: H320Manager;
  readonly #engine: LocalEngine;
  readonly #traps: TrapSender;
  readonly #scalars: readonly Scalar[];
  readonly #agentPort = new ListenerSet<DatagramSocket>('SNMP agent', 'UDP');
  readonly #notificationPort = new ListenerSet<DatagramSocket>('H.320 notifications', 'UDP');
  /** Empty while no traps are sent. */
  #subscriptions: (() => void)[] = [];

  constructor(
    private readonly context: SnmpContext,
    setbacks: Setbacks,
    traceLevel: () => number,
  ) {
    this.#engine = new LocalEngine(context.clock, context.config.get(snmpConfig).engineId);
    this.#traps = new TrapSender(context, this.#engine);
    this.#scalars = scalarsOf(context, this.#engine, traceLevel);
    this.h320 = new H320Manager(context, this.#engine, setbacks, (name, text) =>
      this.#traps.sendLimited(Traps.gatewaySetBack, `gateway ${name}`, text),
    );
  }

  /** One line for each open port. */
  get listening(): string[] {
    return [this.#agentPort, this.#notificationPort].flatMap(({ service, all }) =>
      all.map(({ local }) => `${service} on UDP ${formatAddress(local)}`),
    );
  }

  /**
   * Opens the ports that are new in `config`, and then has `prepareOthers` do the same. If either throws, ours are
   * closed again. Returns the function that closes what is no longer wanted.
   */
  async prepare(config: Config, prepareOthers: () => Promise<() => void>): Promise<() => void> {
    const wanted = (address: Address | undefined, receiver: Receiver) =>
      address ? [{ address, open: () => this.context.sockets.openDatagram(address, this.#handler(receiver)) }] : [];
    const prepared = [
      await this.#agentPort.prepare(wanted(config.get(snmpConfig).agent?.address, this.#request.bind(this))),
      await this.#notificationPort.prepare(wanted(config.get(h320Config).listen, this.h320.receive.bind(this.h320))),
    ];
    try {
      const [failure] = prepared.flatMap(({ failures }) => failures);
      if (failure) throw failure;
      const commitOthers = await prepareOthers();
      return () => {
        commitOthers();
        for (const { commit } of prepared) commit();
      };
    } catch (error) {
      for (const { rollBack } of prepared) rollBack();
      throw error;
    }
  }

  started(): void {
    this.#load();
    this.#traps.send(Traps.started, 'nodegk started');
  }

  /** After each attempt. An error may quote the file, so the trap only counts them. */
  reloaded(errors: readonly string[]): void {
    if (errors.length > 0) {
      this.#traps.send(Traps.configRefused, `Config not reloaded: ${errors.length} error(s), see the log`);
      return;
    }
    this.#load();
    this.#traps.send(Traps.reloaded, 'Config reloaded');
  }

  /** Resolves when the last trap has left. */
  stop(): Promise<void> {
    this.#unsubscribe();
    this.h320.stop();
    this.#agentPort.close();
    this.#notificationPort.close();
    this.#traps.send(Traps.stopping, 'nodegk stopping');
    return this.#traps.close();
  }

  #load(): void {
    const { engineId, traps } = this.context.config.get(snmpConfig);
    this.#engine.id = engineId;
    this.#unsubscribe();
    if (traps) this.#subscribe();
    this.h320.load();
  }

  #subscribe(): void {
    const { events } = this.context.zone;
    this.#subscriptions = [
      events.on('backendRequest', ({ kind, failure }) => {
        if (failure !== undefined)
          this.#traps.sendLimited(BACKEND_TRAPS[kind], kind, `${kind.toUpperCase()} failed: ${failure}`);
      }),
      events.on('rasAnswered', ({ request, from }, reply) => {
        if (!rejectReasonOf(reply)?.startsWith('security')) return;
        const text = `${RAS_ABBREVIATIONS[request.kind]} from ${formatAddress(from)} failed authentication`;
        this.#traps.sendLimited(Traps.accessDenied, 'authentication', text);
      }),
    ];
  }

  #unsubscribe(): void {
    for (const cancel of this.#subscriptions.splice(0)) cancel();
  }

  #handler(receiver: Receiver): DatagramHandler {
    const { log } = this.context;
    return (bytes, from, socket) => {
      let why: string | undefined;
      try {
        why = receiver(decodeMessage(bytes), from, (reply) => socket.send(reply, from), bytes.length);
      } catch (error) {
        if (!(error instanceof MalformedSnmp)) throw error;
        why = error.message;
      }
      if (why !== undefined && log.traces(1)) log.trace(1, `SNMP from ${formatAddress(from)} is refused: ${why}`);
    };
  }

  #request(...[message, from, reply, size]: Parameters<Receiver>): string | undefined {
    const { agent } = this.context.config.get(snmpConfig);
    if (!agent) return 'the agent is off';
    const source = ipToBytes(from.ip);
    if (agent.allowed.length > 0 && !agent.allowed.some((network) => inNetwork(source, network)))
      return 'it is not in AllowRequestsFrom';
    if (message.version === Version.v1) return 'the agent does not speak SNMPv1';
    const result = this.#engine.receive(message, agent.credentials);
    const fair = fairReplySize(size);
    let bytes = 'pdu' in result ? answer(this.#scalars, result) : result.report;
    // A community may be well known, and a signed request can be replayed.
    if (bytes && bytes.length > fair && !this.context.limits.allowsLargeReply(bytes.length, from.ip))
      bytes = 'pdu' in result ? answer(this.#scalars, { ...result, maxSize: fair }) : undefined;
    if (bytes) reply(bytes);
    if (!('pdu' in result)) return result.why;
    return bytes ? undefined : 'it is not a request';
  }
}
