import { createHash, timingSafeEqual } from 'node:crypto';
import { BerReader, integer, MalformedSnmp, octets, sequence, Tag } from './ber.js';
import { encodePdu, type Pdu, readPdu } from './pdu.js';

export const Version = { v1: 0, v2c: 1, v3: 3 } as const;
export const Flag = { authenticated: 1, encrypted: 2, reportable: 4 } as const;
/** The two flags that make up a security level. */
export const LEVEL_FLAGS = Flag.authenticated | Flag.encrypted;

const USER_SECURITY_MODEL = 3;
/** The largest UDP payload. */
const MAX_SIZE = 65_507;
/** RFC 3412, 6: every engine takes this much. */
const LEAST_MAX_SIZE = 484;
/** RFC 3411, 5: of an engine's ID, and of a user's name. */
export const MAX_NAME_BYTES = 32;

export interface CommunityMessage {
  readonly version: typeof Version.v1 | typeof Version.v2c;
  readonly community: Buffer;
  readonly pdu: Pdu;
}

/** The authoritative engine of a message. `time` is in seconds since `boots` last changed. */
export interface EngineState {
  readonly id: Buffer;
  readonly boots: number;
  readonly time: number;
}

/** RFC 3412, 6, with the security parameters of RFC 3414, 2.4. */
export interface Envelope {
  readonly id: number;
  readonly flags: number;
  readonly engine: EngineState;
  readonly user: Buffer;
  readonly digest: Buffer;
  readonly salt: Buffer;
  /** The cipher text, or else the whole ScopedPDU. */
  readonly payload: Buffer;
}

export interface UserMessage extends Envelope {
  readonly version: typeof Version.v3;
  readonly maxSize: number;
  /** The datagram. `digest` is a view of it. */
  readonly bytes: Buffer;
}

export type Message = CommunityMessage | UserMessage;

export interface ScopedPdu {
  readonly contextEngine: Buffer;
  readonly context: Buffer;
  readonly pdu: Pdu;
}

function readUserMessage(fields: BerReader, bytes: Buffer): UserMessage {
  const header = fields.sequence();
  const [id, maxSize, [flags = 0], model] = [header.integer(), header.integer(), header.octets(), header.integer()];
  if (model !== USER_SECURITY_MODEL || maxSize < LEAST_MAX_SIZE || (flags & LEVEL_FLAGS) === Flag.encrypted)
    throw new MalformedSnmp('the header is not valid');
  const security = new BerReader(fields.octets()).sequence();
  const engine = { id: security.octets(), boots: security.integer(), time: security.integer() };
  const [user, digest, salt] = [security.octets(), security.octets(), security.octets()];
  const isCount = (value: number) => value >= 0 && value < 2 ** 31;
  if (Math.max(engine.id.length, user.length) > MAX_NAME_BYTES || ![id, engine.boots, engine.time].every(isCount))
    throw new MalformedSnmp('the security parameters are not valid');
  const payload = flags & Flag.encrypted ? fields.octets() : sequence(fields.read(Tag.sequence));
  return { version: Version.v3, id, maxSize, flags, engine, user, digest, salt, payload, bytes };
}

/** Throws MalformedSnmp. */
export function decodeMessage(bytes: Buffer): Message {
  const fields = new BerReader(bytes).sequence();
  const version = fields.integer();
  if (version === Version.v3) return readUserMessage(fields, bytes);
  if (version !== Version.v1 && version !== Version.v2c) throw new MalformedSnmp(`there is no version ${version}`);
  return { version, community: fields.octets(), pdu: readPdu(fields) };
}

export const encodeCommunityMessage = ({ version, community, pdu }: CommunityMessage): Buffer =>
  sequence(integer(version), octets(community), encodePdu(pdu));

export function encodeEnvelope({ id, flags, engine, user, digest, salt, payload }: Envelope): Buffer {
  const header = sequence(integer(id), integer(MAX_SIZE), octets(Buffer.of(flags)), integer(USER_SECURITY_MODEL));
  const clock = [integer(engine.boots), integer(engine.time)];
  const security = sequence(octets(engine.id), ...clock, octets(user), octets(digest), octets(salt));
  return sequence(integer(Version.v3), header, octets(security), flags & Flag.encrypted ? octets(payload) : payload);
}

export const encodeScopedPdu = ({ contextEngine, context, pdu }: ScopedPdu): Buffer =>
  sequence(octets(contextEngine), octets(context), encodePdu(pdu));

export function decodeScopedPdu(bytes: Buffer): ScopedPdu {
  const fields = new BerReader(bytes).sequence();
  return { contextEngine: fields.octets(), context: fields.octets(), pdu: readPdu(fields) };
}

/** Takes the same time wherever the two differ. */
export function hasCommunity({ community }: CommunityMessage, wanted: Buffer | undefined): boolean {
  const digest = (bytes: Buffer) => createHash('sha256').update(bytes).digest();
  return wanted !== undefined && timingSafeEqual(digest(community), digest(wanted));
}
