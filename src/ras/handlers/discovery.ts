import { BackendError } from '../../backends/context.js';
import { whenReady } from '../../base/eventually.js';
import { gatekeepersFor } from '../../peers/assigned-gatekeepers.js';
import { toTransport } from '../../protocol/address.js';
import { type Alias, withoutTerminator } from '../../protocol/alias.js';
import type { GatekeeperRequest } from '../../protocol/generated/h225.js';
import { type NumberedRas, PROTOCOL_IDENTIFIER } from '../../protocol/h225.js';
import { isOid, type Mechanism, NEGOTIATED_AS } from '../../protocol/h235/tokens.js';
import { zoneSettings } from '../../zone/settings.js';
import type { RasContext, RasHandler } from '../exchange.js';
import { RAS_FEATURES } from '../features/index.js';
import { replyAddress } from '../place.js';

const isFor = (name: string, grq: GatekeeperRequest): boolean =>
  ['', name].includes(withoutTerminator(grq.gatekeeperIdentifier ?? ''));

/** The first of our password hashes that the endpoint offers. */
function negotiated(
  { authenticationCapability = [], algorithmOIDs = [] }: GatekeeperRequest,
  ours: readonly Mechanism[],
) {
  for (const { mode, oid } of ours.map((mechanism) => NEGOTIATED_AS[mechanism])) {
    // Its own spelling goes back: an endpoint compares the whole identifier, version and all.
    const algorithmOID = algorithmOIDs.find((offered) => isOid(offered, oid));
    if (algorithmOID && authenticationCapability.some(({ kind }) => kind === mode.kind))
      return { authenticationMode: mode, algorithmOID };
  }
  return undefined;
}

/** The RRQ is checked in any case, so a directory that is down need not stop discovery. */
function assignedTo(aliases: readonly Alias[], ip: string, { auth, config, dns, log }: RasContext) {
  const listed = auth.directories?.assignedGatekeepers(aliases, ip).catch((error) => {
    if (!(error instanceof BackendError)) throw error;
    log.warn(`GRQ from ${ip} gets no assigned gatekeeper from the directory: ${error.message}`);
    return [];
  });
  return whenReady(listed ?? [], (found) => gatekeepersFor(aliases, ip, found, config.current, dns));
}

export const discoveryHandler: RasHandler<'gatekeeperRequest'> = {
  handle(grq, exchange, context) {
    const { config, alternates, log, auth, host } = context;
    const { from, socket } = exchange;
    const { name } = config.get(zoneSettings);
    if (!isFor(name, grq)) {
      log.trace(
        1,
        `GRQ from ${from.ip} is not answered: it asks for ${withoutTerminator(grq.gatekeeperIdentifier ?? '')}, and we are ${name}`,
      );
      return undefined;
    }
    exchange.replyTo = replyAddress(grq, [grq.rasAddress], from, context);
    const common = {
      requestSeqNum: grq.requestSeqNum,
      protocolIdentifier: PROTOCOL_IDENTIFIER,
      gatekeeperIdentifier: name,
    };
    if (alternates.redirects()) {
      exchange.why = alternates.whyRedirected;
      return {
        kind: 'gatekeeperReject',
        value: {
          ...common,
          rejectReason: { kind: 'resourceUnavailable' },
          altGKInfo: alternates.redirectionFor(exchange.from.ip),
        },
      };
    }
    const assigned = grq.supportsAssignedGK ? assignedTo(grq.endpointAlias ?? [], from.ip, context) : [];
    return whenReady(assigned, ([assignedGatekeeper, ...others]): NumberedRas => {
      const ours = grq.supportsAltGK && !assignedGatekeeper ? alternates.listFor(exchange.from.ip) : undefined;
      const alternateGatekeeper = others.length > 0 ? others : ours;
      const rehomingModel = assignedGatekeeper && { kind: 'endpointBased' as const };
      const confirm = {
        ...common,
        rasAddress: toTransport(host.advertise(socket.local, from.ip)),
        alternateGatekeeper,
        assignedGatekeeper,
        rehomingModel,
        ...negotiated(grq, auth.mechanisms),
      };
      for (const feature of RAS_FEATURES) feature.discovered?.({ request: grq, confirm, exchange }, context);
      return { kind: 'gatekeeperConfirm', value: confirm };
    });
  },
  guard: {
    event: 'GRQ',
    senderOf: (grq, _exchange, { config }) =>
      isFor(config.get(zoneSettings).name, grq)
        ? { registration: undefined, aliases: grq.endpointAlias ?? [], signalAddress: undefined }
        : undefined,
    deny(grq, exchange, context) {
      const { requestSeqNum } = grq;
      exchange.replyTo = replyAddress(grq, [grq.rasAddress], exchange.from, context);
      return {
        kind: 'gatekeeperReject',
        value: { requestSeqNum, protocolIdentifier: PROTOCOL_IDENTIFIER, rejectReason: { kind: 'securityDenial' } },
      };
    },
  },
};
