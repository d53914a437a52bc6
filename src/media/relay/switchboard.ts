import type { Clock, Timer } from '../../base/clock.js';
import { describeError, errorCode } from '../../base/errors.js';
import type { OpenPacketSocket, PacketSocket, PacketSource } from '../../net/sockets.js';
import { SIDES, type Side } from '../../zone/call.js';
import { End } from './end.js';
import { Figures } from './figures.js';
import { type Attachment, type Command, Counter, FLOWS, type Flow, type Report } from './messages.js';

/** However fast RTCP comes, a session's figures are reported no oftener. */
const FIGURES_INTERVAL_MS = 100;
const MULTIPLEX_ID_SIZE = 4;

type CommandOf<Kind extends Command['kind']> = Extract<Command, { kind: Kind }>;

/** A UDP port, and the ends that it faces: one, both of a session, or any number by their multiplex IDs. */
class Port {
  socket: PacketSocket | undefined;
  first: End | undefined;
  second: End | undefined;
  readonly byMultiplexId = new Map<number, End>();

  constructor(private readonly refuse: (from: PacketSource) => void) {}

  receive(packet: Buffer, from: PacketSource): void {
    const { first, second } = this;
    if (first?.isFrom(from)) first.receive(packet);
    else if (second?.isFrom(from)) second.receive(packet);
    else {
      // Between two endpoints on one host, only the port tells whose a packet is.
      const mayGuess = !(second && first?.sharesHostWith(second));
      const end = [first, second].find((one) => one?.adopts(from, mayGuess));
      if (end) end.receive(packet);
      else this.refuse(from);
    }
  }

  receiveMultiplexed(packet: Buffer, from: PacketSource): void {
    const end = packet.length > MULTIPLEX_ID_SIZE ? this.byMultiplexId.get(packet.readUInt32BE()) : undefined;
    if (end && (end.isFrom(from) || end.adopts(from, false))) end.receive(packet.subarray(MULTIPLEX_ID_SIZE));
    else this.refuse(from);
  }
}

interface Session {
  readonly sides: Record<Side, Attachment>;
  readonly ends: Record<Side, Record<Flow, End>>;
  reportTimer: Timer | undefined;
}

/** The inside of a relay thread: it carries out the commands, and moves the packets. */
export class Switchboard {
  readonly #pairs = new Map<number, Record<Flow, Port>>();
  readonly #sessions = new Map<number, Session>();

  constructor(
    private readonly open: OpenPacketSocket,
    private readonly clock: Clock,
    private readonly counters: Float64Array,
    private readonly report: (report: Report) => void,
  ) {}

  obey(command: Command): void {
    if (command.kind === 'bind') void this.#bind(command);
    else if (command.kind === 'unbind') void this.#unbind(command.pair);
    else if (command.kind === 'join') this.#join(command);
    else if (command.kind === 'part') this.#part(command.session);
    else {
      const ends = this.#sessions.get(command.session)?.ends;
      if (ends && command.kind === 'aim') for (const flow of FLOWS) ends[command.side][flow].aim(command.aims[flow]);
      if (ends && command.kind === 'mute') for (const side of SIDES) ends[side].rtp.muted = command.muted;
    }
  }

  async #bind({ pair, ip, ports, multiplexed, dscp }: CommandOf<'bind'>): Promise<void> {
    let hasReported = false;
    const refuse = ({ address, port }: PacketSource) => {
      this.counters[Counter.strangers] = (this.counters[Counter.strangers] ?? 0) + 1;
      if (!hasReported) this.report({ kind: 'stranger', pair, from: { ip: address, port } });
      hasReported = true;
    };
    const opened = { rtp: new Port(refuse), rtcp: new Port(refuse) };
    try {
      for (const flow of FLOWS) {
        const port = opened[flow];
        const receive = multiplexed ? port.receiveMultiplexed : port.receive;
        port.socket = await this.open({ ip, port: ports[flow] }, receive.bind(port), { isBusy: multiplexed, dscp });
      }
      this.#pairs.set(pair, opened);
      this.report({ kind: 'bound', pair });
    } catch (error) {
      await opened.rtp.socket?.close();
      this.report({ kind: 'bound', pair, failure: { code: errorCode(error), why: describeError(error) } });
    }
  }

  async #unbind(pair: number): Promise<void> {
    const ports = this.#pairs.get(pair);
    this.#pairs.delete(pair);
    await Promise.all(FLOWS.map((flow) => ports?.[flow].socket?.close()));
    this.report({ kind: 'unbound', pair });
  }

  #join({ session: id, sides, queues, readsRtcp }: CommandOf<'join'>): void {
    const { clock, counters } = this;
    const attach = ({ pair, multiplexId }: Attachment, flow: Flow): End => {
      const port = this.#pairs.get(pair)?.[flow];
      if (!port?.socket) throw new Error(`session ${id} names ports that are not open`);
      const end = new End({ flow, socket: port.socket, clock, counters, queues });
      if (multiplexId !== undefined) port.byMultiplexId.set(multiplexId, end);
      else if (port.first) port.second = end;
      else port.first = end;
      return end;
    };
    const endsOf = (side: Side) => ({ rtp: attach(sides[side], 'rtp'), rtcp: attach(sides[side], 'rtcp') });
    const ends = { caller: endsOf('caller'), callee: endsOf('callee') };
    for (const flow of FLOWS) [ends.caller[flow].peer, ends.callee[flow].peer] = [ends.callee[flow], ends.caller[flow]];
    for (const side of SIDES) ends[side].rtcp.sibling = ends[side].rtp;
    const session = { sides, ends, reportTimer: undefined };
    this.#sessions.set(id, session);
    if (readsRtcp) this.#watchRtcp(id, session);
  }

  #watchRtcp(id: number, session: Session): void {
    const figures = new Figures();
    let hasNews = false;
    const tell = () => {
      session.reportTimer = hasNews ? this.clock.after(FIGURES_INTERVAL_MS, tell) : undefined;
      if (hasNews) this.report({ kind: 'figures', session: id, streams: figures.streams });
      hasNews = false;
    };
    for (const side of SIDES) {
      session.ends[side].rtcp.observer = (packet) => {
        if (!figures.read(side, packet)) return;
        hasNews = true;
        if (!session.reportTimer) tell();
      };
    }
  }

  #part(id: number): void {
    const session = this.#sessions.get(id);
    if (!session) return;
    this.#sessions.delete(id);
    session.reportTimer?.cancel();
    for (const side of SIDES) {
      const { pair, multiplexId } = session.sides[side];
      for (const flow of FLOWS) {
        session.ends[side][flow].close();
        const port = this.#pairs.get(pair)?.[flow];
        if (multiplexId !== undefined) port?.byMultiplexId.delete(multiplexId);
        else if (port) port.first = port.second = undefined;
      }
    }
  }
}
