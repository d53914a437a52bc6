/** Room for a burst on a UDP socket that many peers share. The kernel caps it at net.core.rmem_max and wmem_max. */
export const BUSY_BUFFER_BYTES = 8 << 20;

/** What a relay's socket keeps for a link that is slower than its packets come. More would only add delay. */
const MAX_UNSENT_BYTES = 1 << 20;
const MAX_UNSENT_PACKETS = 2048;

export const isBacklogFull = (packets: number, bytes: number): boolean =>
  packets >= MAX_UNSENT_PACKETS || bytes >= MAX_UNSENT_BYTES;
