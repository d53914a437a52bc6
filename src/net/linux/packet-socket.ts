import { constants } from 'node:os';
import type { Address } from '../../protocol/address.js';
import { BUSY_BUFFER_BYTES, isBacklogFull } from '../packet-limits.js';
import type { OnPacket, OpenPacketSocket, PacketOptions, PacketSocket } from '../sockets.js';
import { CLOEXEC, checked, type Libc, loadLibc, NONBLOCK } from './libc.js';
import { Poller, type Watcher } from './poller.js';
import { AF_INET, familyOf, MAX_ADDRESS_SIZE, SocketAddresses } from './socket-addresses.js';
import type { ThreadDescriptors } from './thread-descriptors.js';

const SOCK_DGRAM = 2;
/** Each is a level and a name. */
const OPTIONS = { SO_SNDBUF: [1, 7], SO_RCVBUF: [1, 8], IP_TOS: [0, 1], IPV6_TCLASS: [41, 67] } as const;
/** A port that many peers share is read this often in its turn. Any other is read once, so no burst delays the rest. */
const BUSY_READS = 256;

/** Where `recvfrom` writes. */
class Inbox {
  readonly bytes = Buffer.alloc(0x10000);
  readonly source = Buffer.alloc(MAX_ADDRESS_SIZE);
  readonly sourceSize = new Int32Array(1);
  /** By their size, up to Ethernet's. */
  readonly #views = Array.from({ length: 1500 }, (_, size) => this.bytes.subarray(0, size));

  packet(size: number): Buffer {
    return this.#views[size] ?? this.bytes.subarray(0, size);
  }
}

/** What the sockets of one thread share. */
interface Thread {
  readonly libc: Libc;
  readonly descriptors: ThreadDescriptors;
  readonly poller: Poller;
  readonly addresses: SocketAddresses;
  readonly inbox: Inbox;
}

interface Datagram extends Address {
  readonly packet: Buffer;
}

type Outcome = 'sent' | 'full' | 'failed';

class NativePacketSocket implements PacketSocket, Watcher {
  /** -1 once it is closed, which fails every call. */
  #fd: number;
  readonly #family: number;
  readonly #readsInTurn: number;
  /** What the kernel had no room for, oldest first. */
  #unsent: { readonly queue: Datagram[]; bytes: number } | undefined;

  constructor(
    private readonly thread: Thread,
    { ip, port }: Address,
    private readonly onPacket: OnPacket,
    { isBusy, dscp }: PacketOptions,
  ) {
    const { libc, descriptors, poller, addresses } = thread;
    const local = addresses.encode(ip, port);
    this.#family = familyOf(local);
    this.#readsInTurn = isBusy ? BUSY_READS : 1;
    const fd = checked(libc, 'socket', libc.socket(this.#family, SOCK_DGRAM | NONBLOCK | CLOEXEC, 0));
    this.#fd = descriptors.adopt(libc, fd);
    if (isBusy) this.#trySet('SO_SNDBUF', BUSY_BUFFER_BYTES);
    if (isBusy) this.#trySet('SO_RCVBUF', BUSY_BUFFER_BYTES);
    // The two low bits are ECN's.
    this.#trySet(this.#family === AF_INET ? 'IP_TOS' : 'IPV6_TCLASS', dscp << 2);
    try {
      checked(libc, 'bind', libc.bind(fd, local, local.length));
      poller.watch(fd, this);
    } catch (error) {
      descriptors.close(libc, fd);
      throw error;
    }
  }

  readable(): void {
    const { libc, addresses, inbox } = this.thread;
    for (let reads = this.#readsInTurn; reads > 0; reads--) {
      inbox.sourceSize[0] = MAX_ADDRESS_SIZE;
      const size = libc.recvfrom(this.#fd, inbox.bytes, inbox.bytes.length, 0, inbox.source, inbox.sourceSize);
      if (size < 0) return;
      this.onPacket(inbox.packet(size), addresses.decode(inbox.source));
    }
  }

  send(parts: Buffer | Buffer[], port: number, ip: string): boolean {
    const packet = Array.isArray(parts) ? Buffer.concat(parts) : parts;
    if (!this.#unsent) {
      const outcome = this.#trySend(packet, port, ip);
      if (outcome !== 'full') return outcome === 'sent';
      this.thread.poller.watchWriting(this.#fd, true);
      this.#unsent = { queue: [], bytes: 0 };
    }
    if (isBacklogFull(this.#unsent.queue.length, this.#unsent.bytes)) return false;
    this.#unsent.queue.push({ packet: Buffer.from(packet), port, ip });
    this.#unsent.bytes += packet.length;
    return true;
  }

  writable(): void {
    const unsent = this.#unsent;
    if (!unsent) return;
    for (let next = unsent.queue[0]; next; next = unsent.queue[0]) {
      if (this.#trySend(next.packet, next.port, next.ip) === 'full') return;
      unsent.queue.shift();
      unsent.bytes -= next.packet.length;
    }
    this.#unsent = undefined;
    this.thread.poller.watchWriting(this.#fd, false);
  }

  async close(): Promise<void> {
    const { libc, descriptors, poller } = this.thread;
    if (this.#fd < 0) return;
    poller.forget(this.#fd);
    descriptors.close(libc, this.#fd);
    this.#fd = -1;
    this.#unsent = undefined;
  }

  /** A socket is of use without any of them. */
  #trySet(option: keyof typeof OPTIONS, value: number): void {
    const [level, name] = OPTIONS[option];
    this.thread.libc.setsockopt(this.#fd, level, name, Int32Array.of(value), Int32Array.BYTES_PER_ELEMENT);
  }

  #trySend(packet: Buffer, port: number, ip: string): Outcome {
    const { libc, addresses } = this.thread;
    const target = addresses.encode(ip, port);
    // Linux would send to IPv4 from an IPv6 socket, under an address that is not ours.
    if (familyOf(target) !== this.#family) return 'failed';
    if (libc.sendto(this.#fd, packet, packet.length, 0, target, target.length) >= 0) return 'sent';
    return libc.errno() === constants.errno.EAGAIN ? 'full' : 'failed';
  }
}

/**
 * UDP sockets on Linux's own system calls, for a thread that does little else. A packet costs a third less than it
 * does in node:dgram, which reads each socket twice and allocates for each read and write. Throws if they cannot be had.
 */
export function nativePacketSockets(descriptors: ThreadDescriptors): OpenPacketSocket {
  const libc = loadLibc();
  const thread: Thread = {
    libc,
    descriptors,
    poller: new Poller(libc, descriptors),
    addresses: new SocketAddresses(),
    inbox: new Inbox(),
  };
  return async (local, onPacket, options) => new NativePacketSocket(thread, local, onPacket, options);
}
