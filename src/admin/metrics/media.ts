import { SIDES } from '../../zone/call.js';
import { expose, type MetricsFeature } from './metric.js';

export const mediaMetrics: MetricsFeature = ({ relay }, scope) => {
  expose(scope, {
    name: 'nodegk_relay_sessions',
    help: 'RTP sessions that the relay carries.',
    read: () => relay.counts.sessions,
  });
  expose(scope, {
    name: 'nodegk_relay_packets_total',
    help: 'RTP and RTCP packets that the relay has sent on.',
    read: () => relay.counts.packets,
  });
  expose(scope, {
    name: 'nodegk_relay_bytes_total',
    help: 'The UDP payload of those packets.',
    read: () => relay.counts.bytes,
  });
  expose(scope, {
    name: 'nodegk_relay_dropped_packets_total',
    help: 'Packets that the relay has dropped: from a source that is not in the call, or with no way to its target.',
    labelNames: ['reason'],
    read: () => [
      [relay.counts.strangers, 'stranger'],
      [relay.counts.undeliverable, 'undeliverable'],
    ],
  });

  const reported = { sent: 0, lost: 0 };
  scope.on('callEnded', ({ media }) => {
    if (!media?.streams) return;
    for (const side of SIDES) {
      reported.sent += media.streams[side].packets;
      reported.lost += media.streams[side].lost;
    }
  });
  expose(scope, {
    name: 'nodegk_rtcp_sent_packets_total',
    help: 'Audio packets that the endpoints of relayed calls say they sent, added when a call ends.',
    read: () => reported.sent,
  });
  expose(scope, {
    name: 'nodegk_rtcp_lost_packets_total',
    help: 'Audio packets that the endpoints of relayed calls say they missed, added when a call ends.',
    read: () => reported.lost,
  });
};
