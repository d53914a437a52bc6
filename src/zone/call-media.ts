import type { Side } from './call.js';

/** What one side's RTCP reports have said of the audio. */
export interface StreamFigures {
  /** That it has sent. */
  packets: number;
  /** That it has missed. */
  lost: number;
  /** Of what it has received: least, mean and most, in milliseconds. */
  jitter: [number, number, number];
  /** Its description of itself: "cname", "tool" and so on. */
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
