import { randomInt } from 'node:crypto';
import dnsPacket, { type DecodedPacket, type RecordType } from 'dns-packet';
import type { Clock } from '../../base/clock.js';
import type { Sockets } from '../../net/sockets.js';
import { type Address, sameAddress } from '../../protocol/address.js';
import { sourceFor } from '../source-address.js';

export interface Question {
  readonly name: string;
  readonly type: RecordType;
}

const NO_ERROR = 0;
const NO_SUCH_NAME = 3;
/** Each server is asked twice, as one datagram may be lost. */
const ROUNDS = 2;

/** One question, put to the servers in turn until one gives a final answer. */
export class DnsExchange {
  readonly #id = randomInt(65_536);
  readonly #cleanups: (() => void)[] = [];
  readonly #waiting: Address[];
  readonly #attemptMs: number;
  #done: ((response: DecodedPacket | undefined) => void) | undefined;

  constructor(
    private readonly sockets: Sockets,
    private readonly clock: Clock,
    private readonly question: Question,
    servers: readonly Address[],
    private readonly timeoutMs: number,
  ) {
    this.#waiting = Array.from({ length: ROUNDS }, () => servers).flat();
    this.#attemptMs = timeoutMs / this.#waiting.length;
  }

  /** Undefined if no server answered in time. */
  run(): Promise<DecodedPacket | undefined> {
    return new Promise((resolve) => {
      this.#done = resolve;
      this.#after(this.timeoutMs, () => this.#finish(undefined));
      this.#askNext();
    });
  }

  get #query(): Buffer {
    return dnsPacket.encode({
      type: 'query',
      id: this.#id,
      flags: dnsPacket.RECURSION_DESIRED,
      questions: [this.question],
    });
  }

  #askNext(): void {
    const server = this.#waiting.shift();
    if (!server || !this.#done) return;
    this.#after(this.#attemptMs, () => this.#askNext());
    const onMessage = (bytes: Buffer, from: Address) =>
      sameAddress(from, server) && this.#receive(bytes, server, false);
    // A port of its own for each query makes a forged answer hard to aim (RFC 5452).
    this.sockets.openDatagram({ ip: sourceFor(server.ip), port: 0 }, onMessage).then(
      (socket) => {
        socket.send(this.#query, server);
        this.#atEnd(() => socket.close());
      },
      () => this.#askNext(),
    );
  }

  #askOverTcp(server: Address): void {
    const cancel = this.sockets.connect(server, undefined, (stream) => {
      if (stream instanceof Error) return;
      let received = Buffer.alloc(0);
      const data = (chunk: Buffer) => {
        received = Buffer.concat([received, chunk]);
        if (received.length < 2 || received.length < 2 + received.readUInt16BE()) return;
        stream.abort();
        this.#receive(received.subarray(2), server, true);
      };
      stream.attach({ data, closed: () => undefined });
      const query = this.#query;
      stream.write(Buffer.concat([Buffer.from([query.length >> 8, query.length & 0xff]), query]));
      this.#atEnd(() => stream.abort());
    });
    this.#atEnd(cancel);
  }

  #receive(bytes: Buffer, server: Address, overTcp: boolean): void {
    const response = this.#read(bytes);
    if (!response) return;
    const code = (response.flags ?? 0) & 15;
    if (response.flag_tc && !overTcp) this.#askOverTcp(server);
    else if (code === NO_ERROR || code === NO_SUCH_NAME) this.#finish(response);
    else if (this.#waiting.length > 0) this.#askNext();
    else this.#finish(undefined);
  }

  /** Undefined for anything but a response to our question. */
  #read(bytes: Buffer): DecodedPacket | undefined {
    try {
      const response = dnsPacket.decode(bytes);
      const asked = response.questions?.[0];
      const ours = asked?.type === this.question.type && asked.name.toLowerCase() === this.question.name;
      return ours && response.type === 'response' && response.id === this.#id ? response : undefined;
    } catch {
      return undefined;
    }
  }

  #after(delayMs: number, action: () => void): void {
    const timer = this.clock.after(delayMs, action);
    this.#atEnd(() => timer.cancel());
  }

  #atEnd(cleanup: () => void): void {
    if (this.#done) this.#cleanups.push(cleanup);
    else cleanup();
  }

  #finish(response: DecodedPacket | undefined): void {
    this.#done?.(response);
    this.#done = undefined;
    for (const cleanup of this.#cleanups.splice(0)) cleanup();
  }
}
