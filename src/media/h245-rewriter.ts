import { type Eventually, mapInOrder, whenReady } from '../base/eventually.js';
import { decodeIfValid, encode } from '../per/index.js';
import {
  type IndicationMessage,
  MultimediaSystemControlMessage,
  OpenLogicalChannel,
  type RequestMessage,
  type ResponseMessage,
} from '../protocol/generated/h245.js';
import type { Side } from '../zone/call.js';
import type { CallMedia } from '../zone/call-media.js';
import type { ChannelHandler, Opening } from './channels.js';
import { billedName, type CodecFilter, removeFaxOptions } from './codecs.js';
import { isHopIndication, rejectChannel } from './h245-messages.js';
import { ackParameters, contentOf, dataTypeOf, fromH245, type MediaFields, rtpParameters } from './h245-values.js';

export interface RewriterOptions {
  readonly media: CallMedia;
  readonly channels: ChannelHandler | undefined;
  readonly codecs: CodecFilter | undefined;
  readonly removesFaxOptions: boolean;
  /** A leg has H.460.18, and so messages that are for us alone. */
  readonly hasTraversal: boolean;
  reply(to: Side, message: Buffer): void;
}

type Outcome = 'same' | 'changed' | 'dropped';

const AUDIO_SESSION = 1;
/** The first octet of an encoded OpenLogicalChannel request. */
const OPENS_CHANNEL = 0x03;
/** Channels of these carry key presses beside the speech. */
const TONES = new Set(['audioTelephonyEvent', 'audioTone']);
const outcomeOf = (changed: boolean | undefined): Outcome => (changed ? 'changed' : 'same');

/**
 * All of a call's H.245 passes through here, however it travels. What it has no reason to change, or cannot read,
 * comes back as the very Buffer that went in. Its user must wait for one result before the next.
 */
export class H245Rewriter {
  readonly #onlyWatches: boolean;

  constructor(private readonly options: RewriterOptions) {
    const { channels, codecs, removesFaxOptions, hasTraversal } = options;
    this.#onlyWatches = !channels && !codecs && !removesFaxOptions && !hasTraversal;
  }

  /** Undefined for one that is not to be passed on. Throws a RelayError. */
  message(sender: Side, bytes: Buffer): Eventually<Buffer | undefined> {
    // Any new channel may change the codec.
    const isSkipped = bytes[0] !== OPENS_CHANNEL && this.#hasSeenEnough(sender);
    const message = isSkipped ? undefined : decodeIfValid(MultimediaSystemControlMessage, bytes);
    if (!message) return bytes;
    return whenReady(this.#apply(sender, message), (outcome) => {
      if (outcome === 'dropped') return undefined;
      return outcome === 'same' ? bytes : encode(MultimediaSystemControlMessage, message);
    });
  }

  /** The same list if nothing in it has changed. */
  messages(sender: Side, list: Buffer[]): Eventually<Buffer[]> {
    return rewriteAll(list, (bytes) => this.message(sender, bytes));
  }

  fastStart(sender: Side, list: Buffer[]): Eventually<Buffer[]> {
    const opening = sender === 'caller' ? 'offer' : 'answer';
    const rewritten = rewriteAll(list, (bytes) => {
      const channel = this.#hasSeenEnough(sender, opening) ? undefined : decodeIfValid(OpenLogicalChannel, bytes);
      if (!channel) return bytes;
      if (this.#isForbidden(channel)) return undefined;
      return whenReady(this.#open(sender, channel, opening), (changed) =>
        changed ? encode(OpenLogicalChannel, channel) : bytes,
      );
    });
    return whenReady(rewritten, (result) => {
      if (opening === 'answer' && result.length > 0) this.fastStartEnded();
      return result;
    });
  }

  fastStartEnded(): void {
    this.options.channels?.fastStartEnded?.();
  }

  close(): void {
    this.options.channels?.close?.();
  }

  #hasSeenEnough(sender: Side, opening?: Opening): boolean {
    const { ips, codec } = this.options.media;
    return this.#onlyWatches && ips[sender] !== undefined && (opening === 'offer' || codec !== undefined);
  }

  #apply(sender: Side, message: MultimediaSystemControlMessage): Eventually<Outcome> {
    if (message.kind === 'request') return this.#request(sender, message.value);
    if (message.kind === 'response') return this.#response(sender, message.value);
    return message.kind === 'indication' ? this.#indication(sender, message.value) : 'same';
  }

  #request(sender: Side, request: RequestMessage): Eventually<Outcome> {
    const { channels, codecs, removesFaxOptions, reply } = this.options;
    switch (request.kind) {
      case 'terminalCapabilitySet':
        return outcomeOf(codecs?.clean(request.value));
      case 'requestMode':
        return outcomeOf(removesFaxOptions && removeFaxOptions(request.value));
      case 'openLogicalChannel':
        if (!this.#isForbidden(request.value))
          return whenReady(this.#open(sender, request.value, 'request'), outcomeOf);
        reply(sender, rejectChannel(request.value.forwardLogicalChannelNumber));
        return 'dropped';
      case 'closeLogicalChannel':
        channels?.closed?.(sender, request.value.forwardLogicalChannelNumber);
        return 'same';
      default:
        return 'same';
    }
  }

  #response(sender: Side, response: ResponseMessage): Eventually<Outcome> {
    const { channels } = this.options;
    if (response.kind === 'openLogicalChannelReject')
      channels?.rejected?.(sender, response.value.forwardLogicalChannelNumber);
    if (response.kind !== 'openLogicalChannelAck') return 'same';
    const parameters = ackParameters(response.value);
    // The first channel that a call opens is its audio, so an ack that names no session is for that.
    if ((parameters?.sessionID ?? AUDIO_SESSION) === AUDIO_SESSION) this.#noteAddress(sender, parameters);
    return whenReady(channels?.acknowledge(sender, response.value), outcomeOf);
  }

  #indication(sender: Side, indication: IndicationMessage): Outcome {
    if (this.options.hasTraversal && isHopIndication(indication)) return 'dropped';
    const input = indication.kind === 'userInput' ? indication.value : undefined;
    const key = input?.kind === 'signal' ? input.value.signalType : input?.kind === 'alphanumeric' && input.value;
    if (key) this.options.channels?.keyPressed?.(sender, key);
    return 'same';
  }

  #isForbidden(channel: OpenLogicalChannel): boolean {
    const { codecs } = this.options;
    const directions = [channel.forwardLogicalChannelParameters, channel.reverseLogicalChannelParameters];
    return codecs !== undefined && directions.some((one) => one && codecs.forbids(contentOf(one.dataType)));
  }

  #open(sender: Side, channel: OpenLogicalChannel, opening: Opening): Eventually<boolean> {
    const content = contentOf(dataTypeOf(channel));
    if (content.kind === 'audioData' && !TONES.has(content.value.kind)) {
      if (opening !== 'offer') this.options.media.codec = billedName(content.value);
      const { forwardLogicalChannelParameters: forward, reverseLogicalChannelParameters: reverse } = channel;
      this.#noteAddress(sender, rtpParameters(opening === 'answer' ? forward : reverse));
    }
    return this.options.channels?.open(sender, channel, opening) ?? false;
  }

  #noteAddress(sender: Side, fields: MediaFields | undefined): void {
    const address = fromH245(fields?.mediaChannel);
    if (address) this.options.media.ips[sender] ??= address.ip;
  }
}

function rewriteAll(list: Buffer[], rewrite: (bytes: Buffer) => Eventually<Buffer | undefined>): Eventually<Buffer[]> {
  return whenReady(mapInOrder(list, rewrite), (results) =>
    results.every((bytes, index) => bytes === list[index]) ? list : results.filter((bytes) => bytes !== undefined),
  );
}
