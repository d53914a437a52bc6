import { defineSettings, setting } from '../config/declare.js';
import { integer } from '../config/values.js';

export const limitSettings = defineSettings('Limits', {
  registrations: setting('MaxRegistrations', integer('endpoints', 1), '2000000', 'A further endpoint is rejected.'),
  aliases: setting(
    'MaxAliases',
    integer('aliases and prefixes', 1),
    '20000',
    'The most that one endpoint may register.',
  ),
  calls: setting('MaxCalls', integer('calls', 1), '1000000', 'A further call is rejected.'),
  pending: setting(
    'MaxPendingConnections',
    integer('connections', 1),
    '16000',
    'Signalling connections that have sent no Setup yet. The oldest makes room.',
  ),
  pendingPerSource: setting(
    'MaxPendingConnectionsPerSource',
    integer('connections', 1),
    '10000',
    'The same, from one source.',
  ),
  badPackets: setting(
    'MaxBadPackets',
    integer('packets in 10 seconds', 1),
    '2000',
    'Unreadable or forbidden RAS packets from one source. Further ones get no reply; its good ones still do.',
  ),
  largeReplyBytes: setting(
    'MaxLargeReplyBytes',
    integer('bytes in 10 seconds', 0),
    '1000000',
    'For all UDP replies of over three times the size of their request. Further ones are cut down.',
  ),
  failedLogins: setting(
    'MaxFailedLogins',
    integer('passwords a minute', 1),
    '20',
    'Wrong ones from one source, on the status and HTTP ports. It is then refused for the rest of the minute.',
  ),
});

export type LimitSettings = Awaited<ReturnType<typeof limitSettings.load>>;
