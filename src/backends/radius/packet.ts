import { createHash, createHmac, timingSafeEqual } from 'node:crypto';
import type * as Radius from 'radius';
import { type Attribute, ReplyAttributes, Type } from './attributes.js';

// The `radius` package frames packets and hides User-Password. The signatures are done here: its verify_response compares
// digests as UTF-8 text, in which most bytes are equal, and it can neither put Message-Authenticator first nor leave it
// optional. It also cuts a packet short without a word, so sizes are checked before it sees them.

export type Codec = Pick<typeof Radius, 'encode' | 'decode_without_secret'>;

export interface RadiusRequest {
  readonly code: 'Access-Request' | 'Accounting-Request';
  readonly attributes: readonly Attribute[];
  /** User-Password, of 1 to MAX_PASSWORD_BYTES. */
  readonly password?: string | undefined;
}

export interface RadiusReply {
  readonly code: string;
  readonly attributes: ReplyAttributes;
}

export const MAX_PASSWORD_BYTES = 128;
export const HEADER_BYTES = 20;
const DIGEST_BYTES = 16;
const AUTHENTICATOR_AT = HEADER_BYTES - DIGEST_BYTES;
/** RFC 2865's 4096, less the header, a password, the signature and the attributes that name us. */
const MAX_ATTRIBUTE_BYTES = 3600;

const REPLY_CODES = {
  'Access-Request': ['Access-Accept', 'Access-Reject', 'Access-Challenge'],
  'Accounting-Request': ['Accounting-Response'],
};

let loading: Promise<Codec> | undefined;

export function loadCodec(): Promise<Codec> {
  loading ??= import('radius').then((module) => module.default);
  return loading;
}

export function fitsInPacket(attributes: readonly Attribute[]): boolean {
  return attributes.reduce((sum, [, value]) => sum + 2 + value.length, 0) <= MAX_ATTRIBUTE_BYTES;
}

const signatureOf = (packet: Buffer, secret: string): Buffer => createHmac('md5', secret).update(packet).digest();

export function encodeRequest(
  codec: Codec,
  { code, attributes, password }: RadiusRequest,
  identifier: number,
  secret: string,
): Buffer {
  const isSigned = code === 'Access-Request';
  // First in the packet, as the advice on CVE-2024-3596 has it.
  const signature = isSigned ? [[Type.messageAuthenticator, Buffer.alloc(DIGEST_BYTES)]] : [];
  const hidden = password === undefined ? [] : [[Type.userPassword, password]];
  const packet = codec.encode({
    code,
    identifier,
    secret,
    attributes: [...signature, ...attributes, ...hidden],
    add_message_authenticator: false,
  });
  if (isSigned) signatureOf(packet, secret).copy(packet, HEADER_BYTES + 2);
  // A copy, as the package's result holds on to 4 KiB.
  return Buffer.from(packet);
}

/** Each attribute with the offset of its value. Throws if the last one runs past the end. */
function locate(packet: Buffer, attributes: readonly Attribute[]): [Attribute, number][] {
  let at = HEADER_BYTES;
  return attributes.map((attribute) => {
    const start = at + 2;
    at += packet.readUInt8(at + 1);
    if (at > packet.length) throw new RangeError('an attribute has a wrong length');
    return [attribute, start];
  });
}

export interface Sent {
  readonly code: RadiusRequest['code'];
  readonly packet: Buffer;
  readonly secret: string;
}

/** The reply in a datagram, or why it must be dropped. */
export function readReply(codec: Codec, datagram: Buffer, sent: Sent, requireSignature: boolean): RadiusReply | string {
  const length = datagram.length < HEADER_BYTES ? 0 : datagram.readUInt16BE(2);
  if (length < HEADER_BYTES || length > datagram.length) return 'it is cut short';
  // Both digests cover the reply with the request's authenticator in place of its own.
  const covered = Buffer.from(datagram.subarray(0, length));
  sent.packet.copy(covered, AUTHENTICATOR_AT, AUTHENTICATOR_AT, HEADER_BYTES);
  const digest = createHash('md5').update(covered).update(sent.secret).digest();
  if (!timingSafeEqual(digest, datagram.subarray(AUTHENTICATOR_AT, HEADER_BYTES)))
    return 'it was not made with our secret';
  try {
    const { code, raw_attributes } = codec.decode_without_secret({ packet: datagram });
    const items = raw_attributes.map(([type, value]): Attribute => [type, value]);
    if (!REPLY_CODES[sent.code].includes(code)) return `it is an ${code}`;
    // Servers disagree on how to sign an Accounting-Response, and nothing in one is used.
    if (sent.code === 'Accounting-Request') return { code, attributes: new ReplyAttributes([]) };
    const signatures = locate(covered, items).filter(([[type]]) => type === Type.messageAuthenticator);
    if (requireSignature && signatures.length === 0) return 'it has no Message-Authenticator';
    for (const [[, value], at] of signatures) {
      covered.fill(0, at, at + value.length);
      const isRight = value.length === DIGEST_BYTES && timingSafeEqual(value, signatureOf(covered, sent.secret));
      if (!isRight) return 'its Message-Authenticator is wrong';
    }
    return { code, attributes: new ReplyAttributes(items) };
  } catch {
    return 'it is malformed';
  }
}
