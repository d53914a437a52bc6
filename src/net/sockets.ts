import type { Address } from '../protocol/address.js';
import type { Network } from '../protocol/ip.js';

export interface Listener {
  readonly local: Address;
  /** As for a `Stream`. */
  readonly isInReserve?: boolean;
  /** Connections that it accepted stay open. */
  close(): void;
}

export interface DatagramSocket extends Listener {
  /** A datagram that cannot be sent is dropped, as the network might have dropped it. */
  send(bytes: Buffer, to: Address): void;
}

export type DatagramHandler = (bytes: Buffer, from: Address, socket: DatagramSocket) => void;

export interface DatagramOptions {
  /** For a broadcast or multicast address, which other processes may listen on too. */
  readonly shared?: boolean;
  /** The interfaces, by address, on which to join the multicast group that the socket is bound to. */
  readonly joinOn?: readonly string[];
}

/** As Node reports it: the relay has no time to make an `Address` for each packet. */
export interface PacketSource {
  readonly address: string;
  readonly port: number;
}

/** A UDP socket of the media relay. */
export interface PacketSocket {
  /** False if the packet is known to be lost. */
  send(packet: Buffer | Buffer[], port: number, ip: string): boolean;
  /** Resolves when the port is free again. */
  close(): Promise<void>;
}

/** The next packet may overwrite this one: copy it to keep it. It can be passed to `send` as it is. */
export type OnPacket = (packet: Buffer, from: PacketSource) => void;

export interface PacketOptions {
  /** Many peers share the port. */
  readonly isBusy: boolean;
  /** RFC 2474: the class of what it sends. Node's own sockets cannot set one. */
  readonly dscp: number;
}

export type OpenPacketSocket = (local: Address, onPacket: OnPacket, options: PacketOptions) => Promise<PacketSocket>;

export interface StreamEvents {
  data(chunk: Buffer): void;
  /** The peer will send no more. Without this handler, that closes the stream. */
  ended?(): void;
  drained?(): void;
  closed(): void;
}

/** A TCP connection. */
export interface Stream {
  readonly local: Address;
  readonly remote: Address;
  readonly isSecure: boolean;
  /** It has taken one of the last file descriptors, which are not for calls. */
  readonly isInReserve?: boolean;
  /** Bytes written that the kernel has not taken yet. */
  readonly backlog: number;
  /** Must be called before the event loop's next turn. */
  attach(events: StreamEvents): void;
  /** False asks the writer to wait for `drained`. */
  write(data: Buffer | string): boolean;
  setPaused(paused: boolean): void;
  enableKeepAlive(): void;
  /** Sends what was written, then closes. */
  close(): void;
  abort(): void;
}

export type ConnectHandler = (result: Stream | Error) => void;

/** Our side of a TLS handshake. The three texts are PEM. */
export interface TlsProfile {
  readonly key: string;
  readonly passphrase: string;
  readonly certificates: string;
  readonly authorities: readonly string[];
  readonly ciphers: string;
  /** A server's certificate is always verified. */
  readonly verifiesClients: boolean;
}

export interface SecureStream {
  readonly stream: Stream;
  /** The host names and IP addresses in the peer's verified certificate; undefined if it was not asked for one. */
  readonly peerNames: readonly string[] | undefined;
}

export interface Interfaces {
  /** Each local address, with its subnet. */
  readonly addresses: readonly Network[];
  /** The kernel's routes, best first, each with the local address that it sends from. */
  readonly routes: readonly { readonly network: Network; readonly source: string }[];
}

/** All that protocol logic knows of the network, so that tests can run it in memory. Port 0 asks for any port. */
export interface Sockets {
  interfaces(): Interfaces;
  openDatagram(local: Address, onMessage: DatagramHandler, options?: DatagramOptions): Promise<DatagramSocket>;
  listen(local: Address, onConnection: (stream: Stream) => void, queueLength?: number): Promise<Listener>;
  /** `done` is called later, once, unless the returned function cancels the attempt. */
  connect(remote: Address, local: Address | undefined, done: ConnectHandler): () => void;
  /** Takes over a stream that nothing is attached to. Aborting that stream ends the handshake. */
  secure(
    stream: Stream,
    role: 'client' | 'server',
    profile: TlsProfile,
    done: (result: SecureStream | Error) => void,
  ): void;
}
