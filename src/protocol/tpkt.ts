const HEADER_SIZE = 4;
const VERSION = 3;
const MAX_FRAME_SIZE = 0xffff;
export const MAX_PAYLOAD_BYTES = MAX_FRAME_SIZE - HEADER_SIZE;

export class TpktError extends Error {}

/** RFC 1006 framing, as H.225.0 and H.245 use it on TCP. */
export function tpktFrame(payload: Buffer): Buffer {
  const size = HEADER_SIZE + payload.length;
  if (size > MAX_FRAME_SIZE) throw new TpktError(`a message of ${payload.length} bytes does not fit a TPKT frame`);
  const frame = Buffer.allocUnsafe(size);
  frame.writeUInt32BE(VERSION * 0x1000000 + size);
  payload.copy(frame, HEADER_SIZE);
  return frame;
}

export function looksLikeTpkt(bytes: Buffer): boolean {
  return bytes[0] === VERSION && bytes[1] === 0;
}

/** Cuts a byte stream into frames. It holds at most one incomplete frame, 64 KiB. */
export class TpktReader {
  #parts: Buffer[] = [];
  #held = 0;
  #needed = 0;

  /** Calls `onPayload` for each frame but the empty ones, which are keep-alives. Throws at a bad header. */
  push(chunk: Buffer, onPayload: (payload: Buffer) => void): void {
    let data = chunk;
    if (this.#held > 0) {
      this.#parts.push(chunk);
      this.#held += chunk.length;
      if (this.#held < this.#needed) return;
      data = Buffer.concat(this.#parts);
      this.#parts = [];
      this.#held = 0;
    }
    let at = 0;
    while (at < data.length) {
      if (data[at] !== VERSION) throw new TpktError(`not a TPKT frame: version ${data[at]}`);
      const size = data.length - at < HEADER_SIZE ? HEADER_SIZE : data.readUInt16BE(at + 2);
      if (size < HEADER_SIZE) throw new TpktError(`not a TPKT frame: length ${size}`);
      if (at + size > data.length) {
        this.#parts.push(data.subarray(at));
        this.#held = data.length - at;
        this.#needed = size;
        return;
      }
      if (size > HEADER_SIZE) onPayload(data.subarray(at + HEADER_SIZE, at + size));
      at += size;
    }
  }
}
