import { whenReady } from '../../base/eventually.js';
import { gatekeepersFor } from '../../peers/assigned-gatekeepers.js';
import { toTransport, transportOn } from '../../protocol/address.js';
import { withoutTerminator } from '../../protocol/alias.js';
import { type NumberedRas, PROTOCOL_IDENTIFIER } from '../../protocol/h225.js';
import { zoneSettings } from '../../zone/settings.js';
import type { RasHandler } from '../exchange.js';

export const discoveryHandler: RasHandler<'gatekeeperRequest'> = {
  handle(grq, exchange, { config, alternates, dns, log }) {
    const { from, socket } = exchange;
    const { name } = config.get(zoneSettings);
    const wanted = withoutTerminator(grq.gatekeeperIdentifier ?? '');
    if (wanted !== '' && wanted !== name) {
      log.trace(1, `GRQ from ${from.ip} is not answered: it asks for ${wanted}, and we are ${name}`);
      return undefined;
    }
    exchange.replyTo = transportOn([grq.rasAddress], from.ip) ?? from;
    const common = {
      requestSeqNum: grq.requestSeqNum,
      protocolIdentifier: PROTOCOL_IDENTIFIER,
      gatekeeperIdentifier: name,
    };
    if (alternates.redirects()) {
      exchange.why = 'RedirectGK is set';
      return {
        kind: 'gatekeeperReject',
        value: { ...common, rejectReason: { kind: 'resourceUnavailable' }, altGKInfo: alternates.redirection },
      };
    }
    const assigned = grq.supportsAssignedGK
      ? gatekeepersFor(grq.endpointAlias ?? [], from.ip, config.current, dns)
      : [];
    return whenReady(assigned, ([assignedGatekeeper, ...others]): NumberedRas => {
      const ours = grq.supportsAltGK && !assignedGatekeeper ? alternates.list : undefined;
      const alternateGatekeeper = others.length > 0 ? others : ours;
      const rehomingModel = assignedGatekeeper && { kind: 'endpointBased' as const };
      return {
        kind: 'gatekeeperConfirm',
        value: {
          ...common,
          rasAddress: toTransport(socket.local),
          alternateGatekeeper,
          assignedGatekeeper,
          rehomingModel,
        },
      };
    });
  },
};
