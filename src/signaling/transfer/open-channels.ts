import { decodeIfValid } from '../../per/index.js';
import { MultimediaSystemControlMessage, OpenLogicalChannel } from '../../protocol/generated/h245.js';
import { otherSide, type Side } from '../../zone/call.js';

/** The first bytes of a channel's opening, closing and rejection, so that little else need be decoded. */
const FIRST_BYTES = [0x03, 0x04, 0x23];
const MAX_CHANNELS = 64;

/** The numbers of the channels that each side sends on. A transfer has to close them. */
export class OpenChannels {
  readonly #numbers: Record<Side, Set<number>> = { caller: new Set(), callee: new Set() };
  /** Few calls are transferred, so it is read only then. */
  #fastStart: readonly Buffer[] | undefined;
  #hasFastStart = false;

  sentBy(side: Side): Set<number> {
    for (const bytes of this.#fastStart ?? []) {
      const channel = decodeIfValid(OpenLogicalChannel, bytes);
      const owner = channel?.forwardLogicalChannelParameters.dataType.kind === 'nullData' ? 'callee' : 'caller';
      if (channel) this.#numbers[owner].add(channel.forwardLogicalChannelNumber);
    }
    this.#fastStart = undefined;
    return this.#numbers[side];
  }

  /** A callee may repeat its answer; the first counts. */
  noteFastStartAnswer(entries: readonly Buffer[]): void {
    if (!this.#hasFastStart) this.#fastStart = entries;
    this.#hasFastStart = true;
  }

  note(sender: Side, bytes: Buffer): void {
    if (!FIRST_BYTES.includes(bytes[0] ?? 0)) return;
    const message = decodeIfValid(MultimediaSystemControlMessage, bytes);
    const request = message?.kind === 'request' ? message.value : undefined;
    const numbers = this.sentBy(sender);
    if (request?.kind === 'openLogicalChannel' && numbers.size < MAX_CHANNELS)
      numbers.add(request.value.forwardLogicalChannelNumber);
    if (request?.kind === 'closeLogicalChannel') numbers.delete(request.value.forwardLogicalChannelNumber);
    if (message?.kind === 'response' && message.value.kind === 'openLogicalChannelReject')
      this.sentBy(otherSide(sender)).delete(message.value.value.forwardLogicalChannelNumber);
  }
}

export function isEndSession(bytes: Buffer): boolean {
  const message = decodeIfValid(MultimediaSystemControlMessage, bytes);
  return message?.kind === 'command' && message.value.kind === 'endSessionCommand';
}
