import type { CallReference } from '../protocol/signal-message.js';
import { FrameChannel, type FrameEvents } from './frame-channel.js';
import type { Stream } from './sockets.js';
import type { WireTrace } from './wire-trace.js';

/** A separate H.245 connection, whose messages the tap sees. */
export class ControlChannel extends FrameChannel {
  constructor(
    private readonly connection: Stream,
    private readonly leg: CallReference,
    private readonly trace: WireTrace,
    events: FrameEvents,
  ) {
    super(connection, {
      frame(bytes) {
        trace.tap?.control('from', connection, bytes, leg);
        events.frame(bytes);
      },
      lost: (why) => events.lost(why),
    });
  }

  override send(bytes: Buffer): void {
    if (bytes.length > 0) this.trace.tap?.control('to', this.connection, bytes, this.leg);
    super.send(bytes);
  }
}
