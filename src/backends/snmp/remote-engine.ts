import type { Clock } from '../../base/clock.js';
import { type EngineState, LEVEL_FLAGS, type UserMessage } from './message.js';
import type { Pdu } from './pdu.js';
import { TIME_WINDOW, type User } from './user.js';

/** What we know of an SNMPv3 agent: its ID from discovery, and its clock from what it has signed (RFC 3414, 2.3). */
export class RemoteEngine {
  #boots = 0;
  #latestTime = 0;
  #heardAt: number;

  constructor(
    private readonly clock: Clock,
    readonly id: Buffer,
  ) {
    this.#heardAt = clock.now();
  }

  get state(): EngineState {
    const time = this.#latestTime + Math.floor((this.clock.now() - this.#heardAt) / 1000);
    return { id: this.id, boots: this.#boots, time: Math.min(time, 2 ** 31 - 1) };
  }

  /** Whether the message is the user's, from this engine, and recent. One that is sets our copy of the clock. */
  vouchesFor(message: UserMessage, user: User): boolean {
    const { id, boots, time } = message.engine;
    if (!id.equals(this.id) || !user.hasSigned(message)) return false;
    if (boots > this.#boots || (boots === this.#boots && time > this.#latestTime)) {
      this.#boots = boots;
      this.#latestTime = time;
      this.#heardAt = this.clock.now();
    }
    return boots === this.#boots && time >= this.state.time - TIME_WINDOW;
  }

  /** The PDU of a response or a trap, if it passes every check at the user's own level. */
  open(message: UserMessage, user: User): Pdu | undefined {
    const passes = (message.flags & LEVEL_FLAGS) === user.level && this.vouchesFor(message, user);
    return passes ? user.open(message)?.pdu : undefined;
  }
}
