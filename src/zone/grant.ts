import type { Credentials } from '../protocol/h235/tokens.js';

/** A [CapacityControl] rule that a call is counted under. */
export interface CallVolume {
  readonly id: string;
  readonly maximum: number;
  /** A cluster has counted it too. */
  isReserved?: boolean;
}

/** What authentication has said of an endpoint or a call, and is kept with it. */
export interface CallGrant {
  /** Seconds. With 0 the call is refused. */
  durationLimit?: number | undefined;
  /** Shown on endpoints that understand call credit. */
  creditAmount?: string | undefined;
  billingMode?: 'credit' | 'debit' | undefined;
  /** An unsigned number of up to 64 bits, which accounting gives back. */
  clientAuthId?: bigint | undefined;
  /** The Class attributes of an Access-Accept, which accounting must send back (RFC 2865, 5.25). */
  radiusClass?: readonly Buffer[] | undefined;
  /** The H.323 ID that a RADIUS server has checked. It is billed, whatever other names the sender has. */
  account?: string | undefined;
  /** Whether to proxy the media, and which codecs to filter out. */
  proxy?: boolean | undefined;
  disabledCodecs?: readonly string[] | undefined;
  /** The password that the sender proved, with which our replies are signed. */
  credentials?: Credentials | undefined;
  volume?: CallVolume | undefined;
  /** Gives back what a module has set aside for a Setup. It may be called more than once. */
  release?: (() => void) | undefined;
}
