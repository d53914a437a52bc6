import { randomBytes } from 'node:crypto';
import { decode, encode } from '../../dist/per/index.js';
import { toTransport } from '../../dist/protocol/address.js';
import { RasMessage } from '../../dist/protocol/generated/h225.js';
import { OUR_VENDOR, PROTOCOL_IDENTIFIER } from '../../dist/protocol/h225.js';
import { exchange } from './driver.mjs';

const digits = (value) => ({ kind: 'dialedDigits', value });

/** Endpoints 0 to `size` - 1 of one gatekeeper. Each method resolves to the CPU time for one request. */
export class Population {
  #ids = [];
  #calls = [];
  #sequenceNumber = 0;

  constructor(server, sources, size) {
    Object.assign(this, { server, sources, size });
  }

  static numberOf = (endpoint) => String(1_000_000 + endpoint);

  async register() {
    const aliases = (endpoint) => [
      digits(Population.numberOf(endpoint)),
      { kind: 'h323_ID', value: `user${endpoint}` },
    ];
    const packets = Array.from({ length: this.size }, (_, endpoint) =>
      this.#rrq(endpoint, { terminalAlias: aliases(endpoint) }),
    );
    const { values, microseconds } = await this.#run(packets, 'registrationConfirm');
    for (const { terminalAlias, endpointIdentifier } of values)
      this.#ids[terminalAlias[0].value - 1_000_000] = endpointIdentifier;
    return microseconds;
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
  async admit(count, dial) {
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

  #rrq(endpoint, fields) {
    const { address: ip, port } = this.sources[endpoint % this.sources.length].address();
    return this.#packet(endpoint, 'registrationRequest', {
      protocolIdentifier: PROTOCOL_IDENTIFIER,
      discoveryComplete: false,
      callSignalAddress: [toTransport({ ip, port: 1024 + Math.floor(endpoint / this.sources.length) })],
      rasAddress: [toTransport({ ip, port })],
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
