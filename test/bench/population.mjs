import { randomBytes } from 'node:crypto';
import { decode, encode } from '../../dist/per/index.js';
import { toTransport } from '../../dist/protocol/address.js';
import { RasMessage } from '../../dist/protocol/generated/h225.js';
import { OUR_VENDOR, PROTOCOL_IDENTIFIER } from '../../dist/protocol/h225.js';
import { exchange } from './driver.mjs';

/** Registrations that are encoded ahead. */
const BATCH = 50_000;

const digits = (value) => ({ kind: 'dialedDigits', value });

/** Endpoints 0 to `size` - 1 of one gatekeeper. Each method resolves to the CPU time for one request. */
export class Population {
  #ids = [];
  #calls = [];
  #hosts;
  #sequenceNumber = 0;

  constructor(server, sources, size) {
    Object.assign(this, { server, sources, size });
    this.#hosts = sources.map((socket) => ({ ip: socket.address().address, port: socket.address().port }));
  }

  static numberOf = (endpoint) => String(1_000_000 + endpoint);

  /** Of a keep-alive or its RCF. Both have it in the same two bytes, less one. */
  static sequenceNumberOf = (bytes) => bytes.readUInt16BE(2);

  async register() {
    const aliases = (endpoint) => [
      digits(Population.numberOf(endpoint)),
      { kind: 'h323_ID', value: `user${endpoint}` },
    ];
    const before = this.server.cpuMicroseconds;
    for (let start = 0; start < this.size; start += BATCH) {
      const packets = Array.from({ length: Math.min(BATCH, this.size - start) }, (_, index) =>
        this.#rrq(start + index, { terminalAlias: aliases(start + index) }),
      );
      for (const { terminalAlias, endpointIdentifier } of (await this.#run(packets, 'registrationConfirm')).values)
        this.#ids[terminalAlias[0].value - 1_000_000] = endpointIdentifier;
    }
    return (this.server.cpuMicroseconds - before) / this.size;
  }

  async unregister() {
    const packets = this.#ids.map((endpointIdentifier, endpoint) =>
      this.#packet(endpoint, 'unregistrationRequest', {
        callSignalAddress: [this.#signalAddress(endpoint)],
        endpointIdentifier,
      }),
    );
    return (await this.#run(packets, 'unregistrationConfirm')).microseconds;
  }

  keepAlivePacket(endpoint) {
    return this.#rrq(endpoint, { keepAlive: true, endpointIdentifier: this.#ids[endpoint] });
  }

  async keepAlive(count) {
    return (
      await this.#run(
        this.#scattered(count).map((endpoint) => this.keepAlivePacket(endpoint)),
        'registrationConfirm',
      )
    ).microseconds;
  }

  /** `dial` gives the number for each call. */
  async admit(count, dial = (index) => Population.numberOf((index * 104_729 + 1) % this.size)) {
    const fixed = {
      callType: { kind: 'pointToPoint' },
      bandWidth: 1280,
      activeMC: false,
      answerCall: false,
      canMapAlias: true,
    };
    this.#calls = this.#scattered(count).map((endpoint) => [
      endpoint,
      {
        endpointIdentifier: this.#ids[endpoint],
        callReferenceValue: 1,
        conferenceID: randomBytes(16),
        callIdentifier: { guid: randomBytes(16) },
      },
    ]);
    const packets = this.#calls.map(([endpoint, call], index) =>
      this.#packet(endpoint, 'admissionRequest', {
        ...fixed,
        ...call,
        srcInfo: [digits(Population.numberOf(endpoint))],
        destinationInfo: [digits(dial(index))],
      }),
    );
    return (await this.#run(packets, 'admissionConfirm')).microseconds;
  }

  async disengage() {
    const packets = this.#calls.map(([endpoint, call]) =>
      this.#packet(endpoint, 'disengageRequest', { ...call, disengageReason: { kind: 'normalDrop' } }),
    );
    return (await this.#run(packets, 'disengageConfirm')).microseconds;
  }

  /** Far apart in the table, so that the CPU's caches do not flatter it. */
  #scattered(count) {
    return Array.from({ length: count }, (_, index) => (index * 7919) % this.size);
  }

  #signalAddress(endpoint) {
    const { ip } = this.#hosts[endpoint % this.#hosts.length];
    return toTransport({ ip, port: 1024 + Math.floor(endpoint / this.#hosts.length) });
  }

  #rrq(endpoint, fields) {
    return this.#packet(endpoint, 'registrationRequest', {
      protocolIdentifier: PROTOCOL_IDENTIFIER,
      discoveryComplete: false,
      callSignalAddress: [this.#signalAddress(endpoint)],
      rasAddress: [toTransport(this.#hosts[endpoint % this.#hosts.length])],
      terminalType: { terminal: {}, mc: false, undefinedNode: false },
      endpointVendor: OUR_VENDOR,
      ...fields,
    });
  }

  #packet(endpoint, kind, fields) {
    const value = { requestSeqNum: (this.#sequenceNumber++ % 65_535) + 1, ...fields };
    return [this.sources[endpoint % this.sources.length], encode(RasMessage, { kind, value })];
  }

  async #run(packets, wanted) {
    const { replies, microseconds } = await exchange(this.server, packets);
    const messages = replies.map((bytes) => decode(RasMessage, bytes));
    const wrong = messages.find(({ kind }) => kind !== wanted);
    if (wrong) throw new Error(`expected ${wanted}, got ${JSON.stringify(wrong)}`);
    return { values: messages.map(({ value }) => value), microseconds };
  }
}
