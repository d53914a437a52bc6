import { setImmediate as nextTurn } from 'node:timers/promises';
import type { Sockets } from '../../src/net/sockets.js';
import { formatAddress } from '../../src/protocol/address.js';
import { parseNetwork } from '../../src/protocol/ip.js';

const failure = (code, message) => Object.assign(new Error(message), { code });
const HIGH_WATER_MARK = 16_384;

class MemoryStream {
  peer: MemoryStream;
  keepAlive = false;
  closed = false;
  #events;
  #paused = false;
  #unread: Buffer[] = [];

  constructor(
    private readonly network: MemoryNetwork,
    readonly local,
    readonly remote,
  ) {
    network.streams.add(this);
  }

  get backlog() {
    return this.peer.#unread.reduce((sum, chunk) => sum + chunk.length, 0);
  }

  attach(events) {
    this.#events = events;
  }

  write(data) {
    if (this.closed || this.peer.closed) return true;
    this.peer.#unread.push(Buffer.from(data));
    this.network.later(() => this.peer.#deliver());
    return !this.peer.#paused || this.backlog < HIGH_WATER_MARK;
  }

  setPaused(paused) {
    this.#paused = paused;
    if (!paused && this.#unread.length > 0) this.network.later(() => this.#deliver());
  }

  enableKeepAlive() {
    this.keepAlive = true;
  }

  close() {
    if (this.closed) return;
    this.closed = true;
    this.network.streams.delete(this);
    this.network.later(() => this.#events?.closed());
    this.network.later(() => {
      if (!this.peer.closed) this.peer.#events?.ended?.();
      this.peer.close();
    });
  }

  abort() {
    this.close();
  }

  #deliver() {
    while (!this.#paused && !this.closed && this.#unread.length > 0) this.#events?.data(this.#unread.shift());
    if (!this.#paused) this.peer.#events?.drained?.();
  }
}

/** A network without sockets: any host may have any address, and nothing leaves the process. */
export class MemoryNetwork {
  readonly streams = new Set<MemoryStream>();
  readonly datagramSockets = new Map();
  readonly listeners = new Map();
  /** Addresses that swallow connection attempts. */
  readonly blackHoles = new Set<string>();
  /** Return true to lose a datagram. */
  loses = (_bytes, _from, _to) => false;
  #queue: (() => void)[] = [];
  #lastPort = 40_000;

  later(action) {
    this.#queue.push(action);
  }

  /** Delivers until nothing has happened for a few turns of the event loop. */
  async settle() {
    for (let idle = 0; idle < 3; idle++) {
      while (this.#queue.length > 0) {
        idle = 0;
        for (const action of this.#queue.splice(0)) action();
      }
      await nextTurn();
    }
  }

  /** `subnets` may be changed later, as when a host gains an address. */
  host(subnets: string[], routes = []): Sockets {
    const bind = (table, { ip, port }) => {
      const local = { ip: ip === '0.0.0.0' ? parseNetwork(subnets[0]).ip : ip, port: port || ++this.#lastPort };
      if (table.has(formatAddress(local))) throw failure('EADDRINUSE', 'address already in use');
      return local;
    };
    return {
      interfaces: () => ({
        addresses: subnets.map(parseNetwork),
        routes: routes.map(([network, source]) => ({ network: parseNetwork(network), source })),
      }),
      openDatagram: async (wanted, onMessage) => {
        const local = bind(this.datagramSockets, wanted);
        const socket = {
          local,
          send: (bytes, to) =>
            this.later(
              () => this.loses(bytes, local, to) || this.datagramSockets.get(formatAddress(to))?.(bytes, local),
            ),
          close: () => void this.datagramSockets.delete(formatAddress(local)),
        };
        this.datagramSockets.set(formatAddress(local), (bytes, from) => onMessage(bytes, from, socket));
        return socket;
      },
      listen: async (wanted, onConnection) => {
        const local = bind(this.listeners, wanted);
        this.listeners.set(formatAddress(local), onConnection);
        return { local, close: () => void this.listeners.delete(formatAddress(local)) };
      },
      connect: (remote, wanted, done) => {
        let cancelled = false;
        this.later(
          () => cancelled || this.#connect(remote, bind(new Map(), wanted ?? { ip: '0.0.0.0', port: 0 }), done),
        );
        return () => {
          cancelled = true;
        };
      },
    };
  }

  #connect(remote, local, done) {
    const accept = this.listeners.get(formatAddress(remote));
    if (this.blackHoles.has(remote.ip)) return;
    if ([...this.streams].some((stream) => formatAddress(stream.local) === formatAddress(local))) {
      return done(failure('EADDRINUSE', 'address already in use'));
    }
    if (!accept) return done(failure('ECONNREFUSED', 'connection refused'));
    const [near, far] = [new MemoryStream(this, local, remote), new MemoryStream(this, remote, local)];
    near.peer = far;
    far.peer = near;
    accept(far);
    done(near);
  }
}
