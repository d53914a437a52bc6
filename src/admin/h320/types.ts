// What we know of H.320 devices, in the form that the API sends. Null is a value that the device did not give.

export type H320Tree = 'itu' | 'experimental';
/** In the order of the MIB's numbers. */
export const STATUSES = ['idle', 'connecting', 'connected', 'disconnecting', 'disconnected'] as const;
export type H320Status = (typeof STATUSES)[number];

/** The names of the bits that are set. One without a name is "bit N"; a number whose bits are not defined is in hex. */
export type H320Flags = readonly string[] | null;

export interface H320Capabilities {
  readonly lineRates: H320Flags;
  readonly video: H320Flags;
  /** kbit/s in the ITU tree; the experimental one names no unit. */
  readonly maxVideoRate: number | null;
  readonly audio: H320Flags;
  readonly data: H320Flags;
  readonly encryption: H320Flags;
  readonly remoteControl: H320Flags;
}

/** The call in progress, or else the last one. */
export interface H320Call {
  /** The device's own text. */
  readonly site: string | null;
  readonly lineRate: H320Flags;
  readonly videoIn: H320Flags;
  readonly videoOut: H320Flags;
  readonly audioIn: H320Flags;
  readonly audioOut: H320Flags;
  readonly data: H320Flags;
  readonly encryption: 'h233' | 'other' | null;
  readonly remoteControl: 'h281' | 'other' | null;
  /** These two describe the last call that has ended. */
  readonly lastHangUp: 'nearEndUser' | 'nearEndSystem' | 'farEnd' | null;
  readonly lastCause: number | null;
}

export const CHANNEL_COUNTERS = [
  'videoFrames',
  'videoCorrectableErrors',
  'videoUncorrectableErrors',
  'videoUpdatesSent',
] as const;

export const LINE_COUNTERS = [
  'framesIn',
  'framesOut',
  'frameErrors',
  'alignmentLosses',
  'multiframeAlignmentLosses',
  'basErrors',
  'crcErrors',
  'eBits',
  'inopportuneBas',
] as const;

export type H320Counter = (typeof CHANNEL_COUNTERS)[number] | (typeof LINE_COUNTERS)[number];

export type H320Channel = Readonly<Record<(typeof CHANNEL_COUNTERS)[number] | 'connections', number | null>>;

/** One connection. Its counters are the device's own, which start again with each call. */
export interface H320Line extends Readonly<Record<(typeof LINE_COUNTERS)[number], number | null>> {
  /** Null in the experimental tree, which has one row for all of an entity's connections. */
  readonly index: number | null;
  /** ITU tree: CRC blocks in error, of a second's 50. Experimental tree: a counter of them. */
  readonly errorPerformance: number | null;
}

export interface H320Entity {
  readonly index: number;
  readonly status: H320Status | null;
  readonly capabilities: H320Capabilities;
  readonly call: H320Call;
  readonly channel: H320Channel;
  readonly lines: readonly H320Line[];
}

export const NOTIFICATIONS = ['tooManyErrors', 'connectionEstablished', 'connectionTerminated'] as const;
export type H320Notification = (typeof NOTIFICATIONS)[number];

export interface H320Device {
  /** Its [EP::...] section. */
  readonly name: string;
  readonly address: string | null;
  /** `waiting` until it has an address and a poll has ended. Only one that is `up` has entities or a setback. */
  readonly state: 'waiting' | 'up' | 'down';
  /** Why it is not up. */
  readonly problem: string | null;
  readonly tree: H320Tree | null;
  /** When it last answered, in ISO 8601. */
  readonly polledAt: string | null;
  readonly freeEntities: number | null;
  /** Of its worst line, at the last poll. Null if no line carried enough to tell. */
  readonly lineErrorPercent: number | null;
  /** Why it goes to the back of the route list. */
  readonly setback: string | null;
  /** What its counters have gained while we watched, over all calls and wraps. */
  readonly totals: Readonly<Record<H320Counter, number | null>>;
  readonly notifications: Readonly<Record<H320Notification, number>>;
  readonly entities: readonly H320Entity[];
}
