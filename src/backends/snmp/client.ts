import { randomInt } from 'node:crypto';
import { describeError } from '../../base/errors.js';
import type { DatagramSocket } from '../../net/sockets.js';
import { type Address, sameAddress } from '../../protocol/address.js';
import { type BackendContext, BackendError } from '../context.js';
import { sourceFor } from '../source-address.js';
import { compareOids, MalformedSnmp, type Oid, startsWith, Tag } from './ber.js';
import {
  type CommunityMessage,
  decodeMessage,
  decodeScopedPdu,
  encodeCommunityMessage,
  Flag,
  hasCommunity,
  type Message,
  type UserMessage,
  Version,
} from './message.js';
import { type Binding, ErrorStatus, emptyValue, type Pdu, PduType, pduOf } from './pdu.js';
import { RemoteEngine } from './remote-engine.js';
import { NO_BYTES, plainMessage, REFUSAL_TEXTS, Refusal, USM_STATS, type User } from './user.js';

const TRIES = 2;
/** About one unfragmented datagram of table cells. */
const REPETITIONS = 40;
/** Some 500 entities with two connections each. It stops an agent whose tree never ends. */
const MAX_BINDINGS = 25_000;

export type Login = Pick<CommunityMessage, 'version' | 'community'> | { readonly version: 3; readonly user: User };

function refusalIn({ bindings: [counter] }: Pdu): number {
  return (counter && startsWith(counter.name, USM_STATS) && counter.name[USM_STATS.length]) || 0;
}

/** Reads from one agent, one request at a time. What goes wrong there is a BackendError. */
export class SnmpClient {
  #socket: DatagramSocket | undefined;
  #engine: RemoteEngine | undefined;
  #pending: { offer(message: Message): void; fail(why: string): void } | undefined;
  #isClosed = false;

  constructor(
    private readonly context: Pick<BackendContext, 'clock' | 'sockets'>,
    readonly address: Address,
    private readonly login: Login,
    private readonly timeoutMs: number,
  ) {}

  /** Everything below `root`, in order. */
  async walk(root: Oid): Promise<Binding[]> {
    const found: Binding[] = [];
    const isV1 = this.login.version === Version.v1;
    let repetitions = isV1 ? 0 : REPETITIONS;
    for (;;) {
      const ask = [{ name: found.at(-1)?.name ?? root, value: emptyValue(Tag.null) }];
      const request = { ...pduOf(isV1 ? PduType.getNext : PduType.getBulk, 0, ask), index: repetitions };
      const { status, bindings } = await this.#request(request);
      if (status === ErrorStatus.tooBig && repetitions > 1) repetitions >>= 1;
      else if (isV1 && status === ErrorStatus.noSuchName) return found;
      else if (status !== 0) throw new BackendError(`it answers with error status ${status}`);
      else if (bindings.length === 0) throw new BackendError('its answer is empty');
      for (const binding of status === 0 ? bindings : []) {
        if (binding.value.tag === Tag.endOfMibView || !startsWith(binding.name, root)) return found;
        if (compareOids(binding.name, found.at(-1)?.name ?? root) <= 0)
          throw new BackendError('its objects are out of order');
        if (found.push(binding) > MAX_BINDINGS) throw new BackendError(`it has more than ${MAX_BINDINGS} objects`);
      }
    }
  }

  /** The PDU of a trap that carries this agent's credentials. For SNMPv3, the agent must have answered before. */
  openTrap(message: Message): Pdu | undefined {
    const { login } = this;
    if (login.version === Version.v3)
      return message.version === Version.v3 ? this.#engine?.open(message, login.user) : undefined;
    return message.version !== Version.v3 && hasCommunity(message, login.community) ? message.pdu : undefined;
  }

  close(): void {
    this.#isClosed = true;
    this.#socket?.close();
    this.#pending?.fail('the client is closed');
  }

  async #request(pdu: Pdu): Promise<Pdu> {
    const { login } = this;
    if (login.version !== Version.v3) {
      return this.#exchange(
        (id) => encodeCommunityMessage({ ...login, pdu: { ...pdu, id } }),
        (message, id) => {
          const reply = this.openTrap(message);
          return reply?.type === PduType.response && reply.id === id ? reply : undefined;
        },
      );
    }
    try {
      return await this.#requestAs(login.user, pdu);
    } catch (error) {
      // A device that has been replaced or reset may have another ID, or a clock that went back.
      this.#engine = undefined;
      throw error;
    }
  }

  /** The first signed request learns the agent's clock from a Report, and is sent again. */
  async #requestAs(user: User, pdu: Pdu): Promise<Pdu> {
    this.#engine ??= await this.#discover();
    const engine = this.#engine;
    const send = () =>
      this.#exchange(
        (id) =>
          user.seal(
            { id, flags: user.level | Flag.reportable, engine: engine.state },
            { contextEngine: engine.id, context: NO_BYTES, pdu: { ...pdu, id } },
          ),
        (message, id) =>
          message.version === Version.v3 && message.id === id ? replyIn(message, engine, user) : undefined,
      );
    let reply = await send();
    if (reply.type === PduType.report && refusalIn(reply) === Refusal.time) reply = await send();
    if (reply.type === PduType.response) return reply;
    throw new BackendError(`it refuses: ${REFUSAL_TEXTS[refusalIn(reply)] ?? 'the reason is unknown'}`);
  }

  /** RFC 3414, 4. */
  #discover(): Promise<RemoteEngine> {
    const header = { flags: Flag.reportable, engine: { id: NO_BYTES, boots: 0, time: 0 } };
    const scope = { contextEngine: NO_BYTES, context: NO_BYTES };
    return this.#exchange(
      (id) => plainMessage({ ...header, id }, NO_BYTES, { ...scope, pdu: pduOf(PduType.get, id, []) }),
      (message, id) =>
        message.version === Version.v3 && message.id === id && message.engine.id.length > 0
          ? new RemoteEngine(this.context.clock, Buffer.from(message.engine.id))
          : undefined,
    );
  }

  /** `read` gives undefined for a message that is not the answer. */
  async #exchange<T>(write: (id: number) => Buffer, read: (message: Message, id: number) => T | undefined): Promise<T> {
    const socket = this.#socket ?? (await this.#open());
    if (this.#isClosed) {
      socket.close();
      throw new BackendError('the client is closed');
    }
    const id = randomInt(1, 2 ** 31);
    const bytes = write(id);
    return new Promise<T>((resolve, reject) => {
      const finish = (settle: () => void) => {
        timer.cancel();
        this.#pending = undefined;
        settle();
      };
      const fail = (why: string) => finish(() => reject(new BackendError(why)));
      const send = (triesLeft: number) => {
        socket.send(bytes, this.address);
        return this.context.clock.after(this.timeoutMs, () => {
          if (triesLeft > 1) timer = send(triesLeft - 1);
          else fail('it does not answer');
        });
      };
      let timer = send(TRIES);
      const offer = (message: Message) => {
        const answer = read(message, id);
        if (answer !== undefined) finish(() => resolve(answer));
      };
      this.#pending = { offer, fail };
    });
  }

  async #open(): Promise<DatagramSocket> {
    const receive = (bytes: Buffer, from: Address) => {
      try {
        if (sameAddress(from, this.address)) this.#pending?.offer(decodeMessage(bytes));
      } catch (error) {
        if (!(error instanceof MalformedSnmp)) throw error;
      }
    };
    try {
      this.#socket = await this.context.sockets.openDatagram({ ip: sourceFor(this.address.ip), port: 0 }, receive);
      return this.#socket;
    } catch (error) {
      throw new BackendError(`there is no socket to ask it from: ${describeError(error)}`);
    }
  }
}

/** Only a Report may come at a lower level than the user's, and it carries no data. */
function replyIn(message: UserMessage, engine: RemoteEngine, user: User): Pdu | undefined {
  const reply = engine.open(message, user);
  if (reply || message.flags & Flag.encrypted) return reply;
  if (message.flags & Flag.authenticated && !engine.vouchesFor(message, user)) return undefined;
  const { pdu } = decodeScopedPdu(message.payload);
  return pdu.type === PduType.report ? pdu : undefined;
}
