export const MessageType = {
  Alerting: 0x01,
  CallProceeding: 0x02,
  Progress: 0x03,
  Setup: 0x05,
  Connect: 0x07,
  SetupAcknowledge: 0x0d,
  ConnectAcknowledge: 0x0f,
  UserInformation: 0x20,
  ReleaseComplete: 0x5a,
  Facility: 0x62,
  Notify: 0x6e,
  StatusEnquiry: 0x75,
  Information: 0x7b,
  Status: 0x7d,
} as const;

export const ElementCode = {
  bearerCapability: 0x04,
  cause: 0x08,
  callState: 0x14,
  channelIdentification: 0x18,
  facility: 0x1c,
  progressIndicator: 0x1e,
  notificationIndicator: 0x27,
  display: 0x28,
  keypad: 0x2c,
  signal: 0x34,
  connectedNumber: 0x4c,
  callingPartyNumber: 0x6c,
  callingPartySubaddress: 0x6d,
  calledPartyNumber: 0x70,
  calledPartySubaddress: 0x71,
  redirectingNumber: 0x74,
  userUser: 0x7e,
  sendingComplete: 0xa1,
} as const;

export interface Element {
  /** The identifier octet. An element of a shifted codeset (Q.931 4.5.2) has the codeset in bits 8 to 10. */
  readonly code: number;
  readonly data: Buffer;
}

export interface Q931Message {
  type: number;
  /** 15 bits. */
  callReference: number;
  fromCallee: boolean;
  /** In wire order, unknown and repeated ones included. */
  elements: Element[];
}

export class Q931Error extends Error {}

const PROTOCOL_DISCRIMINATOR = 0x08;
const HEADER_SIZE = 5;
/** Far above any real message; without it, 64 KiB of one-octet elements would become as many objects. */
const MAX_ELEMENTS = 256;
const NO_DATA = Buffer.alloc(0);

/** H.225.0 7.2.2.31 gives the user-user element a length of two octets. */
function lengthOctets(code: number): number {
  if (code & 0x80) return 0;
  return code === ElementCode.userUser ? 2 : 1;
}

function nameIn(names: Record<string, number>, code: number): string {
  return Object.keys(names).find((name) => names[name] === code) ?? `0x${code.toString(16).padStart(2, '0')}`;
}

export const messageTypeName = (type: number): string => nameIn(MessageType, type);
export const elementName = (code: number): string => nameIn(ElementCode, code);

export function decodeQ931(bytes: Buffer): Q931Message {
  if (bytes.length < HEADER_SIZE) throw new Q931Error(`Q931: ${bytes.length} bytes are too few for the header`);
  if (bytes[0] !== PROTOCOL_DISCRIMINATOR) throw new Q931Error(`Q931: protocol discriminator ${bytes[0]} is not 8`);
  if (bytes[1] !== 2) throw new Q931Error(`Q931: the call reference has ${bytes[1]} octets, not 2`);
  const reference = bytes.readUInt16BE(2);
  const elements: Element[] = [];
  let lockedCodeset = 0;
  let codeset = 0;
  for (let at = HEADER_SIZE; at < bytes.length; ) {
    if (elements.length === MAX_ELEMENTS) throw new Q931Error(`Q931: more than ${MAX_ELEMENTS} elements`);
    const identifier = bytes.readUInt8(at++);
    const width = lengthOctets(identifier);
    const start = at + width;
    at = start + (width > 0 && start <= bytes.length ? bytes.readUIntBE(at, width) : 0);
    if (at > bytes.length) throw new Q931Error(`Q931.${elementName(identifier)}: runs past the end of the message`);
    // Avaya shifts before the user-user element and does not shift back.
    const code = width === 1 ? (codeset << 8) | identifier : identifier;
    elements.push({ code, data: width > 0 ? bytes.subarray(start, at) : NO_DATA });
    if ((identifier & 0xf8) === 0x90) lockedCodeset = identifier & 7;
    codeset = (identifier & 0xf8) === 0x98 ? identifier & 7 : lockedCodeset;
  }
  return { type: bytes.readUInt8(4), callReference: reference & 0x7fff, fromCallee: reference > 0x7fff, elements };
}

export function encodeQ931(message: Q931Message): Buffer {
  let size = HEADER_SIZE;
  for (const { code, data } of message.elements) {
    if (data.length >= 256 ** lengthOctets(code)) {
      throw new Q931Error(`Q931.${elementName(code)}: ${data.length} bytes do not fit the element`);
    }
    size += 1 + lengthOctets(code) + data.length;
  }
  const bytes = Buffer.allocUnsafe(size);
  bytes[0] = PROTOCOL_DISCRIMINATOR;
  bytes[1] = 2;
  bytes.writeUInt16BE((message.callReference & 0x7fff) | (message.fromCallee ? 0x8000 : 0), 2);
  bytes[4] = message.type;
  let at = HEADER_SIZE;
  for (const { code, data } of message.elements) {
    bytes[at++] = code & 0xff;
    if (lengthOctets(code) > 0) at = bytes.writeUIntBE(data.length, at, lengthOctets(code));
    at += data.copy(bytes, at);
  }
  return bytes;
}

export function getElement(message: Q931Message, code: number): Buffer | undefined {
  return message.elements.find((element) => element.code === code)?.data;
}

/** Replaces the element, or inserts it in ascending order ahead of any codeset shift. */
export function setElement(message: Q931Message, code: number, data: Buffer): void {
  const { elements } = message;
  const existing = elements.findIndex((element) => element.code === code);
  if (existing >= 0) {
    // A repeat could carry the value that we are replacing past us.
    removeElement(message, code);
    message.elements.splice(existing, 0, { code, data });
    return;
  }
  const next = elements.findIndex((element) => element.code > code && element.code !== ElementCode.sendingComplete);
  elements.splice(next < 0 ? elements.length : next, 0, { code, data });
}

export function removeElement(message: Q931Message, code: number): void {
  message.elements = message.elements.filter((element) => element.code !== code);
}
