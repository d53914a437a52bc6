import type { Accounting } from '../accounting/accounting.js';
import type { Authentication } from '../auth/authentication.js';
import { capacityAuth } from '../auth/modules/capacity.js';
import { authRules } from '../auth/registry.js';
import type { MultiMap } from '../base/multi-map.js';
import { defineSettings, derive, setting } from '../config/declare.js';
import { flag, milliseconds, optional, port, portRange } from '../config/values.js';
import type { MediaContext } from '../media/session-table.js';
import type { PortAllocator } from '../net/port-allocator.js';
import type { Sockets } from '../net/sockets.js';
import { TLS_PORT } from '../net/tls-config.js';
import type { WireTrace } from '../net/wire-trace.js';
import type { Alternates } from '../peers/alternates.js';
import type { Neighbors, PeerContext } from '../peers/neighbors.js';
import type { Parent } from '../peers/parent.js';
import type { Router } from '../routing/router.js';
import { ROUTED_MODE } from '../zone/settings.js';
import type { CallRate } from './call-rate.js';
import type { Lobby } from './lobby.js';
import type { Rendezvous } from './rendezvous.js';
import type { RoutedCall } from './routed-call.js';

export const signallingSettings = defineSettings(ROUTED_MODE, {
  port: setting('CallSignalPort', port(0), '1721', 'Our call signalling port; 0 is any that is free.'),
  tlsPort: setting('TLSCallSignalPort', port(0), String(TLS_PORT), 'The same for TLS.'),
  tunnelOnly: setting(
    'RemoveH245AddressOnTunneling',
    flag,
    '0',
    'Take the H.245 address out of a message that offers tunnelling.',
  ),
  acceptUnregistered: setting('AcceptUnregisteredCalls', flag, '0', 'Accept a Setup without an ARQ from anyone.'),
  setupTimeout: setting('SetupTimeout', milliseconds(1), '8000', 'How long a new connection has to send its Setup.'),
  keepAlive: setting('TcpKeepAlive', flag, '0', 'Probe signalling connections that have been idle for a minute.'),
  q931Ports: setting(
    'Q931PortRange',
    optional(portRange),
    '',
    'The local ports of the signalling connections that we open.',
  ),
  h245Ports: setting('H245PortRange', optional(portRange), '', 'The local ports of H.245 connections.'),
  translatesFacility: setting(
    'TranslateFacility',
    flag,
    '0',
    'Empty the body of a Facility that only transports, for an endpoint before version 4.',
  ),
  forwardOnFacility: setting(
    'ForwardOnFacility',
    flag,
    '0',
    "Follow a callee's call forwarding ourselves, instead of telling the caller.",
  ),
});

/** Warns of a signalling port that is open to all. */
export const openDoorCheck = derive(async (reader) => {
  const { rules } = await reader.get(authRules);
  const isGuarded = rules.some(
    ({ module, events }) => module !== capacityAuth && events.some((event) => event.startsWith('Setup')),
  );
  if ((await reader.get(signallingSettings)).acceptUnregistered && !isGuarded) {
    const danger = 'anyone who reaches the signalling port can call every destination, gateways included';
    reader.diagnostics.add(
      'warning',
      reader.origin(ROUTED_MODE, 'AcceptUnregisteredCalls'),
      `AcceptUnregisteredCalls: ${danger}`,
    );
  }
  return true;
});

export interface SignallingContext extends PeerContext, MediaContext {
  readonly sockets: Sockets;
  readonly rendezvous: Rendezvous;
  readonly callRate: CallRate;
  readonly lobby: Lobby;
  readonly alternates: Alternates;
  /** By call ID, from the Setup on. */
  readonly routedCalls: MultiMap<string, RoutedCall>;
  readonly trace: WireTrace;
  readonly router: Router;
  readonly neighbors: Neighbors;
  readonly parent: Parent;
  readonly auth: Authentication;
  readonly accounting: Accounting;
  readonly q931Ports: PortAllocator;
  readonly h245Ports: PortAllocator;
}
