import type { Socket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer, type TcpNetConnectOpts, type Socket as TcpSocket } from 'node:net';
import { describeError, errorCode } from '../base/errors.js';
import type { Log } from '../base/log.js';
import { type Address, formatAddress } from '../protocol/address.js';
import type {
  ConnectHandler,
  DatagramHandler,
  DatagramOptions,
  DatagramSocket,
  Interfaces,
  Listener,
  SecureStream,
  Sockets,
  Stream,
  TlsProfile,
} from './sockets.js';
import { DescriptorReserve } from './system-descriptors.js';
import { systemInterfaces } from './system-interfaces.js';
import { bindUdp } from './system-packets.js';
import { SystemStream } from './system-stream.js';
import { handshake } from './system-tls.js';

/** A second address of one interface finds the group joined already. */
function join(socket: Socket, group: string, ip: string): void {
  try {
    socket.addMembership(group, ip);
  } catch (error) {
    if (errorCode(error) !== 'EADDRINUSE') throw error;
  }
}

/**
 * Without a prototype. Node 20's Socket copies its options in a way that costs four new hidden classes for each
 * connection, accepted ones too, until it has met such an object.
 */
function connectOptions(remote: Address, local: Address | undefined): TcpNetConnectOpts {
  const from = local && { localAddress: local.ip, localPort: local.port };
  const options = { host: remote.ip, port: remote.port, allowHalfOpen: true, noDelay: true, ...from };
  return Object.assign(Object.create(null), options);
}

/** The operating system's sockets. What a handler throws is reported, and ends nothing else. */
export class SystemSockets implements Sockets {
  readonly #reserve = new DescriptorReserve();
  #interfaces: Interfaces | undefined;

  constructor(private readonly log: Log) {}

  /** As they last were, while there is no descriptor to ask with. */
  interfaces(): Interfaces {
    try {
      this.#interfaces = systemInterfaces();
    } catch (error) {
      if (!this.#interfaces) throw error;
      this.log.trace(1, `the network interfaces cannot be read: ${describeError(error)}`);
    }
    return this.#interfaces;
  }

  async openDatagram(local: Address, onMessage: DatagramHandler, options: DatagramOptions = {}) {
    const { log } = this;
    const socket = await bindUdp(local.ip, local.port, { reuseAddr: options.shared ?? false, isBusy: true });
    try {
      for (const ip of options.joinOn ?? []) join(socket, local.ip, ip);
    } catch (error) {
      socket.close();
      throw error;
    }
    let open = true;
    const outbox: [Buffer, Address][] = [];
    // Sent together after the batch that the event loop has read: a peer on this host is then woken once, not for each.
    const flush = () => {
      for (const [bytes, to] of outbox.splice(0)) {
        try {
          if (to.port !== 0) socket.send(bytes, to.port, to.ip);
        } catch (error) {
          log.fault(error);
        }
      }
    };
    const datagram: DatagramSocket = {
      local: { ip: local.ip, port: socket.address().port },
      send(bytes, to) {
        if (open && outbox.push([bytes, to]) === 1) setImmediate(flush);
      },
      close() {
        flush();
        if (open) socket.close();
        open = false;
      },
    };
    socket.on('error', (error) => log.trace(1, `UDP ${formatAddress(datagram.local)}: ${describeError(error)}`));
    socket.on('message', (bytes, { address, port }) => {
      try {
        // Port 0 cannot be answered.
        if (port !== 0) onMessage(bytes, { ip: address, port }, datagram);
      } catch (error) {
        log.fault(error);
      }
    });
    return datagram;
  }

  async listen(local: Address, onConnection: (stream: Stream) => void, queueLength?: number): Promise<Listener> {
    const server = createServer({ allowHalfOpen: true, noDelay: true }, (socket) => {
      const stream = this.#streamOf(socket);
      try {
        if (stream) onConnection(stream);
      } catch (error) {
        socket.destroy();
        this.log.fault(error);
      }
    });
    server.listen({ host: local.ip, port: local.port, backlog: queueLength });
    await once(server, 'listening');
    const bound = server.address();
    const address = { ip: local.ip, port: typeof bound === 'object' && bound ? bound.port : local.port };
    server.on('error', (error) => this.log.warn(`TCP ${formatAddress(address)}: ${describeError(error)}`));
    const reserve = this.#reserve;
    return {
      local: address,
      get isInReserve() {
        return reserve.holds(server);
      },
      close: () => server.close(),
    };
  }

  connect(remote: Address, local: Address | undefined, done: ConnectHandler): () => void {
    const socket = connect(connectOptions(remote, local));
    let pending = true;
    const finish: ConnectHandler = (result) => {
      if (!pending) return;
      pending = false;
      try {
        done(result);
      } catch (error) {
        socket.destroy();
        this.log.fault(error);
      }
    };
    socket.on('error', finish);
    socket.once('connect', () => finish(this.#streamOf(socket) ?? new Error('connection reset by peer')));
    return () => {
      if (pending) socket.destroy();
      pending = false;
    };
  }

  secure(
    stream: Stream,
    role: 'client' | 'server',
    profile: TlsProfile,
    done: (result: SecureStream | Error) => void,
  ): void {
    if (!(stream instanceof SystemStream)) throw new Error('only our own streams can be secured');
    handshake(stream.socket, role, profile, (result) => {
      try {
        if (result instanceof Error) return done(result);
        const secured = SystemStream.of(result.socket, this.log);
        done(secured ? { stream: secured, peerNames: result.peerNames } : new Error('connection reset by peer'));
      } catch (error) {
        stream.abort();
        this.log.fault(error);
      }
    });
  }

  #streamOf(socket: TcpSocket): SystemStream | undefined {
    return SystemStream.of(socket, this.log, this.#reserve.holds(socket));
  }
}
