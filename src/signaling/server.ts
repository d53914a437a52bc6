import { SignalChannel } from '../net/signal-channel.js';
import type { Stream } from '../net/sockets.js';
import { formatAddress } from '../protocol/address.js';
import { MessageType, Q931Error } from '../protocol/q931.js';
import { Cause } from '../protocol/q931-elements.js';
import { bodyOf, releaseComplete, type SignalMessage } from '../protocol/signal-message.js';
import { type SignallingContext, signallingSettings } from './context.js';
import { readSocketNotice } from './nat-socket.js';
import { RoutedCall } from './routed-call.js';
import { secure } from './secure.js';
import { asSetup, type Setup } from './setup.js';

/** Starts the call of a Setup. False for any other message. */
export function takeSetup(
  channel: SignalChannel,
  message: SignalMessage,
  bytes: Buffer,
  context: SignallingContext,
): boolean {
  if (message.q931.type !== MessageType.Setup) return false;
  const setup = asSetup(message);
  if (!context.callRate.admits()) channel.close('calls are coming in faster than CpsLimit allows');
  else if (setup) startCall(channel, setup, bytes, context);
  else refuseAsInvalid(channel, message, 'the H.225.0 part of its Setup is missing or cannot be read');
  return true;
}

function startCall(channel: SignalChannel, setup: Setup, bytes: Buffer, context: SignallingContext): void {
  try {
    new RoutedCall(channel, setup, bytes, context);
  } catch (error) {
    if (!(error instanceof Q931Error)) throw error;
    refuseAsInvalid(channel, setup, 'its Setup is too long once it is rewritten');
  }
}

function refuseAsInvalid(channel: SignalChannel, { q931: { callReference } }: SignalMessage, why: string): void {
  channel.send(releaseComplete({ callReference, fromCallee: true, callId: undefined }, Cause.invalidMessage));
  channel.close(why);
}

/** The connection that an SCI has asked for. */
function takeSummoned(channel: SignalChannel, message: SignalMessage, { rendezvous }: SignallingContext): boolean {
  const body = bodyOf(message);
  const callId = body?.kind === 'facility' ? body.value.callIdentifier?.guid.toString('hex') : undefined;
  return callId !== undefined && rendezvous.deliverCall(callId, channel);
}

/** GnuGk's keep-alive connection. It stays for as long as the registration does, or until a call takes it. */
function takeNatSocket(channel: SignalChannel, message: SignalMessage, context: SignallingContext): boolean {
  const { zone, rendezvous } = context;
  const notice = readSocketNotice(message);
  const registration = notice && zone.registrations.byId(notice.endpointId);
  if (!notice?.staysOpen || registration?.nat?.method !== 'socket' || !registration.isOwnedBy(channel.stream.remote))
    return false;
  const lost = () => rendezvous.socketClosed(registration, channel);
  channel.stream.enableKeepAlive();
  channel.events = {
    lost,
    message(next, bytes) {
      const isLeaving = readSocketNotice(next)?.staysOpen === false;
      if (isLeaving || next.q931.type === MessageType.Setup) lost();
      if (isLeaving) channel.close();
      else takeSetup(channel, next, bytes, context);
    },
  };
  rendezvous.deliverSocket(registration, channel);
  return true;
}

/** Waits for the message that says what a new connection is for. Any other matches no call, and is dropped without a reply. */
export function awaitFirstMessage(channel: SignalChannel, context: SignallingContext): void {
  const { lobby, clock, config, log } = context;
  // It gets no time to close its own end: that would hold the descriptor outside any limit.
  const drop = () => {
    leave();
    channel.close();
    channel.stream.abort();
  };
  const visitor = lobby.enter(channel.stream, drop);
  if (!visitor) return;
  const timer = clock.after(config.get(signallingSettings).setupTimeout, () => {
    log.trace(1, `${formatAddress(channel.stream.remote)} sent no Setup (SetupTimeout)`);
    drop();
  });
  const leave = () => {
    timer.cancel();
    lobby.leave(visitor);
  };
  channel.events = {
    message(message, bytes) {
      const isTaken =
        takeSetup(channel, message, bytes, context) ||
        takeSummoned(channel, message, context) ||
        takeNatSocket(channel, message, context);
      if (isTaken) leave();
    },
    lost: leave,
  };
}

export function acceptSignalling(stream: Stream, context: SignallingContext): void {
  if (context.config.get(signallingSettings).keepAlive) stream.enableKeepAlive();
  awaitFirstMessage(new SignalChannel(stream, context.trace), context);
}

export function acceptSecureSignalling(stream: Stream, context: SignallingContext): void {
  const visitor = context.lobby.enter(stream, () => cancel());
  if (!visitor) return;
  const cancel = secure(stream, 'server', context, (result) => {
    context.lobby.leave(visitor);
    if (typeof result === 'string')
      context.log.trace(1, `TLS from ${formatAddress(stream.remote)} is refused: ${result}`);
    else acceptSignalling(result, context);
  });
}
