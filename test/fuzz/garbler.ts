import { tpktFrame } from '../../src/protocol/tpkt.js';
import type { Campaign } from './campaign.js';
import { inChunks, mutateBytes } from './mutate-bytes.js';
import { mutatePer, mutateSignal } from './mutate-messages.js';
import { ValueMutator } from './mutate-values.js';

const [MAX_DATAGRAM, MAX_PAYLOAD, TPKT_HEADER] = [65_507, 65_531, 4];
const DEAD_STREAM = { attach: ({ closed }) => closed(), write: () => true, close: () => undefined };

/** A scripted peer is not under test, and may be sent what it cannot read. */
const forgiving =
  (receive) =>
  (...args) => {
    try {
      receive(...args);
    } catch {}
  };

/** Stands between peers and their sockets, and mutates the RAS, Q.931 and H.245 that they send. */
export class Garbler {
  readonly values: ValueMutator;
  isOn = false;

  constructor(private readonly campaign: Campaign) {
    this.values = new ValueMutator(campaign.random);
  }

  async paused(action) {
    const { isOn } = this;
    this.isOn = false;
    await action();
    this.isOn = isOn;
  }

  /** `isOurs` is for a second gatekeeper, whose exceptions count. */
  around(sockets, isOurs = false) {
    const guard = isOurs ? (receive) => receive : forgiving;
    const wrap = (stream) => {
      if (stream instanceof Error) return isOurs ? stream : DEAD_STREAM;
      const [write, attach] = [stream.write.bind(stream), stream.attach.bind(stream)];
      stream.attach = (events) => attach({ ...events, data: guard(events.data) });
      stream.write = (frame) => this.#chunksFor(frame).map(write).every(Boolean);
      return stream;
    };
    return {
      ...sockets,
      openDatagram: async (local, receive) => {
        const own = await sockets.openDatagram(
          local,
          guard((bytes, from) => receive(bytes, from, socket)),
        );
        const send = (bytes, to) => {
          for (const one of this.#versionsOf(bytes, 'RasMessage')) own.send(one.subarray(0, MAX_DATAGRAM), to);
        };
        const socket = { ...own, send };
        return socket;
      },
      listen: (local, accept) => sockets.listen(local, (stream) => accept(wrap(stream))),
      connect: (remote, local, done) => sockets.connect(remote, local, (stream) => done(wrap(stream))),
    };
  }

  #chunksFor(frame: Buffer): Buffer[] {
    const { random } = this.campaign;
    if (!this.isOn || !Buffer.isBuffer(frame) || frame[0] !== 3) return [frame];
    if (random.oneIn(200)) return [this.campaign.count(mutateBytes(random, frame))];
    const payload = frame.subarray(TPKT_HEADER);
    const isSignal = payload[0] === 8 && payload[1] === 2;
    const versions = this.#versionsOf(payload, isSignal ? undefined : 'MultimediaSystemControlMessage');
    const bytes = Buffer.concat(versions.map((one) => tpktFrame(one.subarray(0, MAX_PAYLOAD))));
    return random.oneIn(20) ? inChunks(random, bytes) : [bytes];
  }

  /** The message often comes through as well, so that calls get far. No `typeName` is for Q.931. */
  #versionsOf(bytes: Buffer, typeName: string | undefined): Buffer[] {
    const { campaign, values } = this;
    const { random } = campaign;
    if (!this.isOn) return [bytes];
    if (random.oneIn(4) && bytes.length < 1000)
      values.learn(typeName ?? 'H323_UserInformation', typeName ? bytes : userInfoIn(bytes));
    if (random.oneIn(3)) return [bytes];
    const mutant = () =>
      campaign.count(typeName ? mutatePer(random, values, typeName, bytes) : mutateSignal(random, values, bytes));
    const mutants = Array.from({ length: random.pick([1, 1, 2, 4]) }, mutant);
    return random.oneIn(2) ? mutants : mutants.toSpliced(random.below(2), 0, bytes);
  }
}

/** Finds the user-user element by its length, which reaches the end of the message. */
function userInfoIn(bytes: Buffer): Buffer {
  let at = bytes.indexOf(0x7e, 5);
  while (at >= 0 && bytes[at + 1] * 256 + bytes[at + 2] !== bytes.length - at - 3) at = bytes.indexOf(0x7e, at + 1);
  return bytes.subarray(at + 4);
}
