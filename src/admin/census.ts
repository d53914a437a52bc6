import type { Neighbor } from '../peers/neighbors.js';
import { Phase } from '../zone/call.js';
import type { Zone } from '../zone/zone.js';

/** `bandwidth` is in 100 bit/s. */
export function countCalls({ calls }: Zone) {
  const counts = [0, 0, 0, 0];
  let bandwidth = 0;
  for (const call of calls.all()) {
    counts[call.phase] = (counts[call.phase] ?? 0) + 1;
    bandwidth += call.bandwidth;
  }
  const inPhase = (name: keyof typeof Phase) => counts[Phase[name]] ?? 0;
  const byPhase = {
    admitted: inPhase('admitted'),
    dialling: inPhase('dialling'),
    alerting: inPhase('alerting'),
    connected: inPhase('connected'),
  };
  return { byPhase, bandwidth };
}

/** Its name resolves, and it answered its last ping if it is sent any. */
export const isUp = ({ address, down }: Neighbor): boolean => address !== undefined && !down;
