import type { Eventually } from '../base/eventually.js';
import type { SignalMessage } from '../protocol/signal-message.js';
import type { Side } from '../zone/call.js';
import type { OpenChannels } from './transfer/open-channels.js';

/** Carries signalling and H.245 between the caller and one callee. Its user must wait for one result before the next. */
export interface Link {
  readonly channels: OpenChannels;
  /** False once the two have been given each other's H.245 address. */
  readonly seesH245: boolean;
  /** `bytes` are sent as they are, unless something has to change. It and the next throw a RelayError. */
  relay(sender: Side, message: SignalMessage, bytes: Buffer | undefined): Eventually<void>;
  /** For a message on the separate H.245 connection. */
  relayControl(sender: Side, bytes: Buffer): Eventually<void>;
  controlConnected(side: Side): void;
  controlClosed(side: Side): void;
  close(): void;
}
