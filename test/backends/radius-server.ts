import { createHash, createHmac } from 'node:crypto';
import radius from 'radius';

export const SECRET = 'shared';
const CODES = { accept: 2, reject: 3, recorded: 5, challenge: 11 };

const tlv = (type, value) => Buffer.concat([Buffer.of(type, value.length + 2), value]);
export const integer = (type, value) => tlv(type, Buffer.from(value.toString(16).padStart(8, '0'), 'hex'));
/** One Vendor-Specific attribute, from `[type, text]` pairs. */
export const cisco = (...pairs) =>
  tlv(26, Buffer.concat([Buffer.of(0, 0, 0, 9), ...pairs.map(([type, text]) => tlv(type, Buffer.from(text)))]));

/** `signedWith` adds a Message-Authenticator made with that secret. */
export function replyTo(request, code, { attributes = [], secret = SECRET, signedWith = undefined } = {}) {
  const signature = signedWith ? [tlv(80, Buffer.alloc(16))] : [];
  const packet = Buffer.concat([
    Buffer.of(CODES[code], request[1], 0, 0),
    request.subarray(4, 20),
    ...attributes,
    ...signature,
  ]);
  packet.writeUInt16BE(packet.length, 2);
  if (signedWith)
    createHmac('md5', signedWith)
      .update(packet)
      .digest()
      .copy(packet, packet.length - 16);
  createHash('md5').update(packet).update(secret).digest().copy(packet, 4);
  return packet;
}

/** A RADIUS server in a lab's memory. `respond` gives the reply to a request's bytes, or nothing. */
export async function scriptedRadius(lab, ip, port = 1812) {
  const server = {
    requests: [],
    respond: (bytes) => replyTo(bytes, bytes[0] === 1 ? 'accept' : 'recorded'),
    /** The standard attributes by name, and Cisco's as a list of texts. */
    get decoded() {
      return server.requests.map(({ bytes }) => {
        const { attributes, raw_attributes } = radius.decode({ packet: bytes, secret: SECRET });
        const vendors = raw_attributes.filter(([type]) => type === 26).map(([, value]) => value.subarray(6).toString());
        return { ...attributes, cisco: vendors };
      });
    },
    grant(...attributes) {
      server.respond = (bytes) => replyTo(bytes, 'accept', { attributes });
    },
  };
  await lab.socketsFor([`${ip}/8`]).openDatagram({ ip, port }, (bytes, from, socket) => {
    const answer = (reply) => socket.send(reply, from);
    server.requests.push({ bytes, from, time: lab.clock.now(), answer });
    const reply = server.respond(bytes);
    if (reply) answer(reply);
  });
  return server;
}
