import type { Address } from '../../protocol/address.js';
import type { Side } from '../../zone/call.js';
import type { StreamFigures } from '../../zone/call-media.js';

// All that passes between the signalling thread and a relay thread. It is plain data.

export type Flow = 'rtp' | 'rtcp';
export const FLOWS = ['rtp', 'rtcp'] as const;

/** Where one endpoint's RTP, or its RTCP, comes from and goes to. */
export interface Aim {
  readonly target: Address | undefined;
  readonly sourceIp: string;
  /** Undefined has the first packet from `sourceIp` decide, once. */
  readonly sourcePort: number | undefined;
  /** Through a NAT, that first packet also decides the target. */
  readonly follows: boolean;
  /** A new number has the source learnt again, though nothing else has changed. */
  readonly round: number;
  /** H.460.19: the number to put in front of each packet that we send. */
  readonly multiplexId: number | undefined;
  /** For a traversal client: what it sends only to keep its NAT open is not passed on. */
  readonly keepAlivesIn: { readonly payloadType: number | undefined } | undefined;
  /** For a traversal server. */
  readonly keepAlivesOut:
    | { readonly to: Address; readonly intervalMs: number; readonly payloadType: number }
    | undefined;
}

/** The pair of ports that faces a side. On the multiplexing pair, a number in front of each packet names the session. */
export interface Attachment {
  readonly pair: number;
  readonly multiplexId: number | undefined;
}

export type Command =
  | {
      readonly kind: 'bind';
      readonly pair: number;
      readonly ip: string;
      readonly ports: Record<Flow, number>;
      readonly multiplexed: boolean;
      readonly dscp: number;
    }
  | { readonly kind: 'unbind'; readonly pair: number }
  | {
      readonly kind: 'join';
      readonly session: number;
      readonly sides: Record<Side, Attachment>;
      /** Hold what arrives before its target is known. */
      readonly queues: boolean;
      readonly readsRtcp: boolean;
    }
  | { readonly kind: 'aim'; readonly session: number; readonly side: Side; readonly aims: Record<Flow, Aim> }
  | { readonly kind: 'mute'; readonly session: number; readonly muted: boolean }
  | { readonly kind: 'part'; readonly session: number };

export type Report =
  | {
      readonly kind: 'bound';
      readonly pair: number;
      readonly failure?: { readonly code: string | undefined; readonly why: string };
    }
  | { readonly kind: 'unbound'; readonly pair: number }
  | { readonly kind: 'figures'; readonly session: number; readonly streams: Record<Side, StreamFigures> }
  /** Once for each pair of ports: the first packet that was not let in. */
  | { readonly kind: 'stranger'; readonly pair: number; readonly from: Address }
  /** The thread uses Node's sockets, though native ones are wanted and the system has them. */
  | { readonly kind: 'notNative'; readonly why: string }
  | { readonly kind: 'fault'; readonly stack: string };

/** Positions in the counters that a thread shares. */
export const Counter = { packets: 0, bytes: 1, strangers: 2, undeliverable: 3 } as const;

export interface RelayThread {
  readonly counters: Float64Array;
  post(command: Command): void;
  stop(): void;
}

/** `died` is not called after `stop`. `isNative` asks for the sockets of `net/linux`. */
export type StartRelayThread = (
  report: (report: Report) => void,
  died: (why: string) => void,
  isNative: boolean,
) => RelayThread;

export interface ThreadData {
  readonly counters: Float64Array;
  /** The memory of its `ThreadDescriptors` and its `AddonGuard`, if it is to use native sockets. */
  readonly native: Record<'descriptors' | 'guard', SharedArrayBuffer> | undefined;
}

export const newCounters = (): Float64Array => new Float64Array(new SharedArrayBuffer(8 * Object.keys(Counter).length));
