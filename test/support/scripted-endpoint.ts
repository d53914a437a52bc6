import { expect } from 'vitest';
import { decode, encode } from '../../src/per/index.js';
import { formatAddress } from '../../src/protocol/address.js';
import { firstNumber } from '../../src/protocol/alias.js';
import { RasMessage } from '../../src/protocol/generated/h225.js';
import { isReply } from '../../src/protocol/h225.js';
import { ElementCode } from '../../src/protocol/q931.js';
import { setNumber } from '../../src/protocol/q931-elements.js';
import { addressText, aliases, newCall, TERMINAL, transport, VENDOR, VERSION, verdict } from './messages.js';
import { ScriptedLeg } from './scripted-leg.js';

let lastSequenceNumber = 0;

/** An endpoint, or another gatekeeper, that does only what the test tells it to. */
export class ScriptedEndpoint {
  /** Every RAS message that came, each with its source in `from`. */
  readonly inbox = [];
  /** The signalling connections that came in. */
  readonly legs: ScriptedLeg[] = [];
  id: string | undefined;
  lastBytes: Buffer | undefined;
  /** Returns `[kind, value]` to answer a request with, or nothing. */
  respond = (_request) => undefined;
  socket;
  listener;

  private constructor(
    private readonly world,
    private readonly sockets,
    public gatekeeper,
    readonly aliases,
    readonly type,
  ) {}

  static async create(world, sockets, gatekeeper, names, { ip, type = TERMINAL, rasPort = 1719, signalPort = 1720 }) {
    const endpoint = new ScriptedEndpoint(world, sockets, gatekeeper, aliases(...names), type);
    endpoint.socket = await sockets.openDatagram({ ip, port: rasPort }, (bytes, from) =>
      endpoint.#receive(bytes, from),
    );
    endpoint.listener = await sockets.listen({ ip, port: signalPort }, (stream) =>
      endpoint.legs.push(new ScriptedLeg(world, stream)),
    );
    return endpoint;
  }

  get ip() {
    return this.socket.local.ip;
  }

  get signal() {
    return formatAddress(this.listener.local);
  }

  get leg() {
    return this.legs.at(-1);
  }

  /** The values of the messages of one kind that came. */
  got(kind) {
    return this.inbox.filter((message) => message.kind === kind).map(({ value }) => value);
  }

  replyTo(requestSeqNum) {
    return this.inbox.findLast(
      ({ kind, value }) => value.requestSeqNum === requestSeqNum && isReply(kind) && kind !== 'requestInProgress',
    );
  }

  /** Returns the sequence number. */
  send(kind, fields, to = this.gatekeeper.ras) {
    const value = { requestSeqNum: (++lastSequenceNumber % 65_535) + 1, protocolIdentifier: VERSION, ...fields };
    this.lastBytes = encode(RasMessage, { kind, value });
    this.socket.send(this.lastBytes, to);
    return value.requestSeqNum;
  }

  async sendBytes(bytes, to = this.gatekeeper.ras) {
    this.socket.send(bytes, to);
    await this.world.settle();
  }

  /** The reply, if it comes within `waitMs` of the world's time. */
  async ask(kind, fields, waitMs = this.world.patienceMs) {
    const number = this.send(kind, fields);
    await this.world.settle();
    for (let waited = 0; waited < waitMs && !this.replyTo(number); waited += 100) await this.world.advance(100);
    return this.replyTo(number);
  }

  grq(more = {}) {
    return { rasAddress: transport(this.socket.local), endpointType: this.type, endpointAlias: this.aliases, ...more };
  }

  discover(more = {}) {
    return this.ask('gatekeeperRequest', this.grq(more));
  }

  rrq(more = {}) {
    const addresses = { callSignalAddress: [transport(this.signal)], rasAddress: [transport(this.socket.local)] };
    return {
      ...addresses,
      discoveryComplete: false,
      terminalType: this.type,
      terminalAlias: this.aliases,
      endpointVendor: VENDOR,
      keepAlive: false,
      ...more,
    };
  }

  async register(more = {}) {
    const reply = await this.ask('registrationRequest', this.rrq(more));
    this.id = reply?.value.endpointIdentifier ?? this.id;
    return reply;
  }

  keepAlive(more = {}) {
    return this.ask(
      'registrationRequest',
      this.rrq({ keepAlive: true, endpointIdentifier: this.id, terminalAlias: undefined, ...more }),
    );
  }

  unregister(more = {}) {
    return this.ask('unregistrationRequest', {
      callSignalAddress: [transport(this.signal)],
      endpointIdentifier: this.id,
      ...more,
    });
  }

  arq(to, more = {}) {
    const fixed = {
      callType: { kind: 'pointToPoint' },
      bandWidth: 1280,
      activeMC: false,
      answerCall: false,
      canMapAlias: true,
    };
    return {
      ...fixed,
      ...newCall(),
      endpointIdentifier: this.id,
      destinationInfo: to && aliases(to),
      srcInfo: this.aliases,
      ...more,
    };
  }

  admit(to, more = {}) {
    return this.ask('admissionRequest', this.arq(to, more), 10_000);
  }

  admitAnswer(call, more = {}) {
    return this.admit(this.aliases[0], { ...call, answerCall: true, srcInfo: [], ...more });
  }

  /** The address that the gatekeeper gives for `to`, or its rejection. */
  async route(to, more = {}) {
    const reply = await this.admit(to, more);
    return reply?.kind === 'admissionConfirm' ? addressText(reply.value.destCallSignalAddress) : verdict(reply);
  }

  changeBandwidth(call, bandWidth, more = {}) {
    return this.ask('bandwidthRequest', { ...call, endpointIdentifier: this.id, bandWidth, ...more });
  }

  disengage(call, more = {}) {
    return this.ask('disengageRequest', {
      ...call,
      endpointIdentifier: this.id,
      disengageReason: { kind: 'normalDrop' },
      ...more,
    });
  }

  irr(calls = [], more = {}) {
    const details = {
      h245: {},
      callSignaling: {},
      callType: { kind: 'pointToPoint' },
      bandWidth: 1280,
      callModel: { kind: 'direct' },
    };
    const perCallInfo = calls.map((call) => ({ ...call, ...details }));
    return this.ask('infoRequestResponse', {
      ...this.grq(),
      endpointIdentifier: this.id,
      callSignalAddress: [],
      perCallInfo,
      ...more,
    });
  }

  rai(more) {
    return this.ask('resourcesAvailableIndicate', {
      endpointIdentifier: this.id,
      protocols: [],
      almostOutOfResources: false,
      ...more,
    });
  }

  lrq(to, more = {}) {
    return { destinationInfo: aliases(to), replyAddress: transport(this.socket.local), canMapAlias: true, ...more };
  }

  locate(to, more = {}) {
    return this.ask('locationRequest', this.lrq(to, more), 5000);
  }

  /** As a neighbor: answers each LRQ with this address, or with an LRJ. */
  answerLocations(target, more = {}) {
    this.respond = ({ kind }) => {
      if (kind !== 'locationRequest') return undefined;
      if (!target) return ['locationReject', { rejectReason: { kind: 'notRegistered' }, ...more }];
      return [
        'locationConfirm',
        { callSignalAddress: transport(target), rasAddress: transport(this.socket.local), ...more },
      ];
    };
  }

  async connect(call = newCall(), to = this.gatekeeper.signal) {
    const leg = new Promise<ScriptedLeg>((resolve, reject) => {
      this.sockets.connect(to, { ip: this.ip, port: 0 }, (stream) =>
        stream instanceof Error ? reject(stream) : resolve(new ScriptedLeg(this.world, stream, call)),
      );
    });
    return (await Promise.all([leg, this.world.settle()]))[0];
  }

  /** A Setup with the party numbers that the aliases give. */
  sendSetup(leg, to, fields = {}, edit?) {
    const destinationAddress = to && aliases(to);
    const fixed = {
      sourceInfo: this.type,
      activeMC: false,
      conferenceGoal: { kind: 'create' },
      callType: { kind: 'pointToPoint' },
    };
    const value = {
      ...fixed,
      sourceAddress: this.aliases,
      destinationAddress,
      endpointIdentifier: this.id,
      sourceCallSignalAddress: transport(this.signal),
      ...fields,
    };
    return leg.send('Setup', value, (q931) => {
      for (const [code, list] of [
        [ElementCode.callingPartyNumber, value.sourceAddress],
        [ElementCode.calledPartyNumber, destinationAddress],
      ]) {
        if (firstNumber(list ?? [])) setNumber(q931, code, { digits: firstNumber(list) });
      }
      edit?.(q931);
    });
  }

  /** An ARQ if it is registered, then a Setup to the gatekeeper. */
  async dial(to, fields = {}, edit?) {
    const call = newCall();
    if (this.id) expect(await this.route(to, call)).toBe(formatAddress(this.gatekeeper.signal));
    const leg = await this.connect(call);
    await this.sendSetup(leg, to, fields, edit);
    return leg;
  }

  /** A connected routed call: the caller's leg and the callee's. */
  async establish(callee, to) {
    const out = await this.dial(to);
    const back = callee.leg;
    if (callee.id) expect(verdict(await callee.admitAnswer(back.call))).toBe('ACF');
    await back.send('Alerting');
    await back.send('Connect');
    expect(out.names).toEqual(['Alerting', 'Connect']);
    return [out, back];
  }

  #receive(bytes, from) {
    const message = decode(RasMessage, bytes);
    this.inbox.push({ ...message, from: formatAddress(from) });
    const answer = isReply(message.kind) ? undefined : this.respond(message);
    if (answer) this.send(answer[0], { ...answer[1], requestSeqNum: message.value.requestSeqNum }, from);
  }
}
