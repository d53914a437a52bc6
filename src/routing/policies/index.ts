import type { Policy } from '../policy.js';
import { catchAllPolicy } from './catch-all.js';
import { dnsPolicy } from './dns.js';
import { enumPolicy } from './enum.js';
import { explicitPolicy } from './explicit.js';
import { internalPolicy } from './internal.js';
import { numberAnalysisPolicy } from './number-analysis.js';
import { rdsPolicy } from './rds.js';
import { sqlPolicy } from './sql.js';
import { srvPolicy } from './srv.js';
import { virtualQueuePolicy } from './virtual-queue.js';

export const POLICIES: readonly Policy[] = [
  explicitPolicy,
  internalPolicy,
  { name: 'parent', route: (request, { peers }) => peers.askParent(request) },
  { name: 'neighbor', route: (request, { peers }) => peers.askNeighbors(request) },
  dnsPolicy,
  srvPolicy,
  enumPolicy,
  rdsPolicy,
  sqlPolicy,
  numberAnalysisPolicy,
  catchAllPolicy,
  virtualQueuePolicy,
];
