import { describeError } from '../base/errors.js';
import { SignalChannel } from '../net/signal-channel.js';
import type { Stream } from '../net/sockets.js';
import { TLS_PORT, tlsConfig } from '../net/tls-config.js';
import { parentSettings } from '../peers/parent-config.js';
import { callIndication } from '../peers/traversal.js';
import { type Address, CALL_SIGNAL_PORT, formatAddress, toTransport } from '../protocol/address.js';
import { callIdentifier } from '../protocol/h225.js';
import { tlsFeature } from '../protocol/h460.js';
import { signerFor } from '../ras/signers.js';
import type { Route } from '../zone/route.js';
import { type SignallingContext, signallingSettings } from './context.js';
import type { LegPeer } from './peer.js';
import { secure } from './secure.js';

/** Gets a signalling connection. `done` has it, or what went wrong with the peer; the returned function gives up. */
export type Connector = (done: (result: SignalChannel | string) => void) => () => void;

/** An SCI is not worth waiting for as long as other requests: a caller is listening to silence. */
const SCI_INTERVAL_MS = 1000;
const SCI_TRIES = 5;

export function dial(to: Address, localIp: string, useTls: boolean, context: SignallingContext): Connector {
  const { q931Ports, keepAlive } = context.config.get(signallingSettings);
  return (done) => {
    const fail = (why: string) => done(`cannot be reached at ${formatAddress(to)}: ${why}`);
    const open = (stream: Stream | string) =>
      typeof stream === 'string' ? fail(`TLS: ${stream}`) : done(new SignalChannel(stream, context.trace));
    let cancel = context.q931Ports.connect(to, localIp, q931Ports, (stream) => {
      if (stream instanceof Error) return fail(describeError(stream));
      if (keepAlive) stream.enableKeepAlive();
      if (useTls) cancel = secure(stream, 'client', context, open);
      else open(stream);
    });
    return () => cancel();
  };
}

/** For a peer that connects to us. `start` returns the function that stops the waiting. */
function awaiting(
  what: string,
  context: SignallingContext,
  start: (take: (channel: SignalChannel) => void) => () => void,
): Connector {
  return (done) => {
    const timer = context.clock.after(context.config.get(signallingSettings).setupTimeout, () => {
      stop();
      done(`did not open ${what} (SetupTimeout)`);
    });
    const stop = start((channel) => {
      timer.cancel();
      done(channel);
    });
    return () => {
      timer.cancel();
      stop();
    };
  };
}

/** H.460.18, 10: an SCI asks the client to connect, and to name the call in a Facility. */
function summon(route: Route, peer: LegPeer, callId: string, useTls: boolean, context: SignallingContext): Connector {
  const { host, link, config, neighbors, rendezvous } = context;
  const { registration } = route;
  const neighbor = neighbors.named(route.neighbor);
  return awaiting('the connection that H.460.18 asked it for', context, (take) => {
    const to = registration ? registration.contact?.address : neighbor?.address;
    const socket = host.ras.on(peer.localIp);
    const ours = host.signalAddressFor(peer.localIp, peer.ip, useTls);
    if (to && socket && ours) {
      const indication = { callSignallingAddress: toTransport(ours), callID: callIdentifier(callId) };
      const value = {
        requestSeqNum: 0,
        serviceControl: [{ sessionId: 0, reason: { kind: 'open' as const } }],
        // H323Plus reads the list from its end, and must know of TLS before it connects.
        genericData: [callIndication(indication), ...(useTls ? [tlsFeature(ours)] : [])],
      };
      const signer = registration ? signerFor(registration.credentials, registration, config) : neighbor?.config.signer;
      const message = { kind: 'serviceControlIndication' as const, value };
      void link.request({ socket, to, message, signer, timeoutMs: SCI_INTERVAL_MS, tries: SCI_TRIES });
    }
    return rendezvous.awaitCall(callId, peer.ip, take);
  });
}

function usesTls({ registration, neighbor, viaParent }: Route, { config, neighbors }: SignallingContext): boolean {
  if (!config.get(tlsConfig).profile) return false;
  if (registration) return registration.wantsTls;
  return viaParent ? config.get(parentSettings).useTls : (neighbors.named(neighbor)?.config.useTls ?? false);
}

/** Another gatekeeper, and the line of a permanent endpoint, may give the TLS port. H.225.0's own is never that. */
function tlsPortOf({ registration, address }: Route): number {
  if (registration?.contact) return registration.tlsPort || TLS_PORT;
  return address.port === CALL_SIGNAL_PORT ? TLS_PORT : address.port;
}

export function connectorFor(route: Route, peer: LegPeer, callId: string, context: SignallingContext): Connector {
  const { rendezvous } = context;
  const { registration, address } = route;
  const useTls = usesTls(route, context);
  const neverInClear =
    (connector: Connector): Connector =>
    (done) =>
      connector((result) => {
        if (typeof result === 'string' || !useTls || result.stream.isSecure) return done(result);
        result.close();
        done('has connected without TLS');
      });
  if (peer.way === 'client') return neverInClear(summon(route, peer, callId, useTls, context));
  if (registration && rendezvous.usesSocket(registration))
    return neverInClear(
      awaiting('its next keep-alive connection', context, (take) => rendezvous.awaitSocket(registration, take)),
    );
  return dial({ ip: address.ip, port: useTls ? tlsPortOf(route) : address.port }, peer.localIp, useTls, context);
}
