import type { Direction, Ends } from '../../net/wire-trace.js';
import type { Address } from '../../protocol/address.js';
import type { Outcome, Protocol } from './json.js';
import { Parties } from './parties.js';

/** A long call keeps its first steps and its last. Setting up a video call through us takes about 80. */
const HEAD = { steps: 200, bytes: 96 << 10 };
const TAIL = { steps: 50, bytes: 32 << 10 };
/** What the objects and the index entries take beside the bytes, with room to spare: a direct call measures 2,500 in all. */
const RECORD_BYTES = 2000;
const STEP_BYTES = 300;
const MAX_TEXT = 300;

export interface Message {
  readonly index: number;
  /** Wall time. */
  readonly at: number;
  readonly protocol: Protocol;
  readonly direction: Direction;
  readonly party: number;
  readonly local: Address;
  readonly remote: Address;
  /** One character for each byte: a Buffer would keep the whole chunk or pool that it lies in. Not masked. */
  readonly bytes: string;
}

export interface Note {
  readonly index: number;
  readonly at: number;
  readonly text: string;
  readonly isTrouble: boolean;
}

export interface Verdict {
  readonly outcome: Exclude<Outcome, 'current'>;
  readonly reason: string;
  readonly code: string | undefined;
}

export const isMessage = (step: Message | Note): step is Message => 'bytes' in step;
const sizeOf = (step: Message | Note): number =>
  STEP_BYTES + (isMessage(step) ? step.bytes.length : 2 * step.text.length);

/** A peer's text, at a length that we can keep. The copy lets go of the original. */
export function clipped(text: string): string {
  return text.length <= MAX_TEXT ? text : `${Buffer.from(text.slice(0, MAX_TEXT)).toString()}…`;
}

/** What we know of one call, or of one attempt to place it. */
export class CallRecord {
  readonly parties = new Parties();
  from = '';
  to = '';
  number: number | undefined;
  /** Wall times. */
  lastAt: number;
  connectedAt: number | undefined;
  endedAt: number | undefined;
  /** Undefined while it is current. */
  verdict: Verdict | undefined;
  /** We have refused the callee's ARQ or the caller's Setup, which explains the ending that follows. */
  refusal: Verdict | undefined;
  /** Words the verdict anew for the cause in a ReleaseComplete that a DRQ has overtaken. */
  awaitsRelease: { readonly party: number; revise(cause: number): Verdict } | undefined;
  lacksStart = false;
  omitted = 0;
  /** Its RAS requests that have no reply yet, by their keys. */
  readonly awaited = new Set<string>();
  #head: (Message | Note)[] = [];
  #tail: (Message | Note)[] = [];
  #headBytes = 0;
  #tailBytes = 0;
  #count = 0;

  constructor(
    readonly id: string,
    readonly callId: string | undefined,
    readonly startedAt: number,
  ) {
    this.lastAt = startedAt;
  }

  get size(): number {
    return (
      RECORD_BYTES + 2 * (this.from.length + this.to.length) + this.parties.size + this.#headBytes + this.#tailBytes
    );
  }

  /** What a search looks at. */
  get texts(): (string | undefined)[] {
    const { from, to, verdict, parties } = this;
    return [
      from,
      to,
      verdict?.reason,
      verdict?.code,
      ...parties.all.flatMap(({ name, address }) => [name, address.ip]),
    ];
  }

  get steps(): (Message | Note)[] {
    return [...this.#head, ...this.#tail];
  }

  addMessage(at: number, protocol: Protocol, direction: Direction, party: number, ends: Ends, bytes: Buffer): void {
    const { local, remote } = ends;
    this.#add({ index: this.#count, at, protocol, direction, party, local, remote, bytes: bytes.toString('latin1') });
  }

  addNote(at: number, text: string, isTrouble: boolean): void {
    this.#add({ index: this.#count, at, text, isTrouble });
  }

  /** For a record that has been dropped, and that a connection may still point to. */
  empty(): void {
    this.#head = [];
    this.#tail = [];
  }

  #add(step: Message | Note): void {
    const size = sizeOf(step);
    this.#count++;
    this.lastAt = step.at;
    if (this.#tail.length === 0 && this.#head.length < HEAD.steps && this.#headBytes + size <= HEAD.bytes) {
      this.#head.push(step);
      this.#headBytes += size;
      return;
    }
    this.#tail.push(step);
    this.#tailBytes += size;
    while (this.#tail.length > TAIL.steps || (this.#tail.length > 1 && this.#tailBytes > TAIL.bytes)) {
      this.#tailBytes -= sizeOf(this.#tail.shift() ?? step);
      this.omitted++;
    }
  }
}
