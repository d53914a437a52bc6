import type { Side } from './call.js';

/** One side's audio stream, by the RTCP reports that passed the relay. */
export interface StreamFigures {
  /** By its sender's count. */
  packets: number;
  /** By its receiver's. */
  lost: number;
  /** Least, mean and most, in RTP timestamp units. */
  jitter: [number, number, number];
  /** The sender's description of itself: "cname", "tool" and so on. */
  descriptions: Record<string, string>;
}

/** What a routed call's H.245 has shown. */
export interface CallMedia {
  proxied: boolean;
  /** The audio codec, by GnuGk's name for it. */
  codec: string | undefined;
  /** Where each side has asked for its audio. */
  readonly ips: Partial<Record<Side, string>>;
  streams: Record<Side, StreamFigures> | undefined;
}
