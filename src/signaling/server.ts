import { SignalChannel } from '../net/signal-channel.js';
import type { Stream } from '../net/sockets.js';
import { formatAddress } from '../protocol/address.js';
import { MessageType } from '../protocol/q931.js';
import { Cause } from '../protocol/q931-elements.js';
import { releaseComplete } from '../protocol/signal-message.js';
import { type SignallingContext, signallingSettings } from './context.js';
import { RoutedCall } from './routed-call.js';
import { asSetup } from './setup.js';

/** Waits for the Setup on a new connection. Any other message matches no call, and is dropped without a reply. */
export function acceptSignalling(stream: Stream, context: SignallingContext): void {
  const { config, clock, log, trace } = context;
  const { setupTimeout, keepAlive } = config.get(signallingSettings);
  if (keepAlive) stream.enableKeepAlive();
  const timer = clock.after(setupTimeout, () => {
    log.trace(1, `${formatAddress(stream.remote)} sent no Setup (SetupTimeout)`);
    channel.close();
  });
  const channel = new SignalChannel(stream, trace, {
    message(message, bytes) {
      const { type, callReference } = message.q931;
      if (type !== MessageType.Setup) return;
      timer.cancel();
      const setup = asSetup(message);
      if (setup) return void new RoutedCall(channel, setup, bytes, context);
      channel.send(releaseComplete({ callReference, fromCallee: true, callId: undefined }, Cause.invalidMessage));
      channel.close();
    },
    lost: () => timer.cancel(),
  });
}
