import { RAS_ABBREVIATIONS, rejectReasonOf } from '../../protocol/h225.js';
import { expose, type MetricsFeature } from './metric.js';
import { Tally } from './tally.js';

export const rasMetrics: MetricsFeature = (_, scope) => {
  const replies = new Tally();
  const rejections = new Tally();
  // A reason is the name of an alternative in our ASN.1 module, even where a peer chose it.
  scope.on('rasAnswered', ({ request }, reply) => {
    const name = RAS_ABBREVIATIONS[request.kind];
    const reason = rejectReasonOf(reply);
    replies.add(name, RAS_ABBREVIATIONS[reply.kind]);
    if (reason !== undefined) rejections.add(name, reason);
  });
  expose(scope, {
    name: 'nodegk_ras_requests_total',
    help: 'RAS requests that were answered, without retransmissions, confirmed keep-alives and pings.',
    labelNames: ['request', 'reply'],
    read: () => replies.samples(),
  });
  expose(scope, {
    name: 'nodegk_ras_rejections_total',
    help: 'RAS requests that were rejected, by the reason in the reply.',
    labelNames: ['request', 'reason'],
    read: () => rejections.samples(),
  });
};
