import { createHmac, timingSafeEqual } from 'node:crypto';
import type { Address } from '../protocol/address.js';
import type { ClearToken } from '../protocol/generated/h235.js';
import { callIdOf } from '../protocol/h225.js';
import { type Refusal, refusal } from '../routing/refusal.js';
import type { ClusterNode } from '../zone/cluster.js';
import type { Registration } from '../zone/registration.js';
import type { Route } from '../zone/route.js';
import type { SignallingContext } from './context.js';
import type { Setup } from './setup.js';

// A way through a NAT leads to one node alone, so the others pass their calls to that. It then neither checks nor bills them.

const TICKET = 'nodegk transit';

export interface Hop {
  readonly node: ClusterNode;
  readonly address: Address;
  readonly usesTls: boolean;
  readonly endpoint: Registration;
}

const signature = ({ secret }: ClusterNode, { body }: Setup): Buffer =>
  createHmac('sha256', secret)
    .update(`${callIdOf(body)} ${body.endpointIdentifier}`)
    .digest();

const isTicket = ({ generalID }: ClearToken): boolean => generalID === TICKET;

/** Undefined for a callee that we can reach ourselves. */
export function hopFor({ registration: endpoint }: Route, { zone }: SignallingContext): Hop | Refusal | undefined {
  if (endpoint?.node === undefined || !endpoint.nat) return undefined;
  const node = zone.cluster?.nodes.get(endpoint.node);
  const port = endpoint.wantsTls ? node?.tlsPort : node?.signalPort;
  if (!node || port === undefined)
    return refusal(
      'unreachable',
      `${endpoint.name} is reached only through node ${endpoint.node}, which takes no calls`,
    );
  return { node, endpoint, address: { ip: node.ras.ip, port }, usesTls: endpoint.wantsTls };
}

export function addTicket(setup: Setup, { node, endpoint }: Hop): void {
  const { body } = setup;
  body.endpointIdentifier = endpoint.id;
  body.tokens = [...(body.tokens ?? []), { tokenOID: '0.0', generalID: TICKET, challenge: signature(node, setup) }];
}

/** True if another node has passed this Setup to us. */
export function hasTicket(setup: Setup, { zone }: SignallingContext): boolean {
  const given = zone.cluster && setup.body.tokens?.findLast(isTicket)?.challenge;
  if (!given || !zone.cluster) return false;
  const due = signature(zone.cluster.self, setup);
  return given.length === due.length && timingSafeEqual(given, due);
}

export function removeTicket({ body }: Setup): void {
  const others = body.tokens?.filter((token) => !isTicket(token));
  body.tokens = others?.length ? others : undefined;
}
