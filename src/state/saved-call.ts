import type { Clock } from '../base/clock.js';
import type { Address } from '../protocol/address.js';
import type { CallType } from '../protocol/capabilities.js';
import type { CallIdentity } from '../protocol/h225.js';
import { Call, type CallLimits, type Party, type Phase, SIDES } from '../zone/call.js';
import type { CallMedia } from '../zone/call-media.js';
import { Registration } from '../zone/registration.js';
import type { RegistrationTable } from '../zone/registration-table.js';
import type { Destination } from '../zone/route.js';
import { billedNumberOf, payerOf } from '../zone/station-ids.js';
import type { Zone } from '../zone/zone.js';
import { loadAlias, loadBillingKeys, type SavedBillingKeys, saveAlias, saveBillingKeys } from './saved-values.js';

interface SavedParty extends Pick<Party, 'admission' | 'callReference'> {
  readonly id?: string | undefined;
  readonly address?: Address | undefined;
  readonly knowsCallAs?: CallIdentity | undefined;
}

interface SavedDestination {
  readonly aliases: readonly string[];
  readonly address?: Address | undefined;
}

/** Enough to go on with a direct call, and to write the record of any. Times are milliseconds since the epoch. */
export interface SavedCall extends SavedBillingKeys {
  readonly number: number;
  readonly sessionId: string;
  readonly identity: CallIdentity;
  readonly routed: boolean;
  readonly phase: Phase;
  readonly caller: SavedParty;
  readonly callee: SavedParty;
  readonly source: readonly string[];
  readonly dialled: SavedDestination;
  readonly destination: SavedDestination;
  readonly policy?: string | undefined;
  readonly callType?: CallType | undefined;
  readonly remoteId?: string | undefined;
  readonly neighbor?: string | undefined;
  readonly bandwidth: number;
  readonly limits: CallLimits;
  readonly started: number;
  readonly setup?: number | undefined;
  readonly alerting?: number | undefined;
  readonly connected?: number | undefined;
  readonly userName: string;
  readonly callingNumber: string;
  readonly linkedId?: string | undefined;
  readonly attempts: number;
  readonly media?: CallMedia | undefined;
}

function saveParty({ registration, address, admission, callReference, knowsCallAs }: Party): SavedParty {
  return { id: registration?.id, address, admission, callReference, knowsCallAs };
}

const saveDestination = ({ aliases, address }: Destination) => ({ aliases: aliases.map(saveAlias), address });
const loadDestination = ({ aliases, address }: SavedDestination) => ({ aliases: aliases.map(loadAlias), address });

export function saveCall(call: Call, { calls }: Zone): SavedCall {
  const { caller, route, grant, sourceAliases } = call;
  const wallTime = (time: number | undefined) => (time === undefined ? undefined : Math.floor(call.wallTimeOf(time)));
  return {
    number: call.number,
    sessionId: calls.sessionIdOf(call),
    identity: call.identity,
    routed: call.routed,
    phase: call.phase,
    caller: saveParty(caller),
    callee: saveParty(call.callee),
    source: sourceAliases.map(saveAlias),
    dialled: saveDestination(call.dialled),
    destination: saveDestination(call.destination),
    policy: route?.policy,
    callType: route?.callType,
    remoteId: route?.remoteId,
    neighbor: route?.neighbor,
    bandwidth: call.bandwidth,
    limits: call.limits,
    started: Math.floor(call.wallTimeOf(call.startedAt)),
    setup: wallTime(call.setupAt),
    alerting: wallTime(call.alertingAt),
    connected: wallTime(call.connectedAt),
    userName: payerOf(call),
    callingNumber: billedNumberOf(call),
    linkedId: call.linkedId,
    attempts: call.attempts,
    media: call.media,
    ...saveBillingKeys(grant ?? {}),
  };
}

/** One that has left the table is still named in the record. */
function endpointOf({ id, address }: SavedParty, table: RegistrationTable): Registration | undefined {
  if (id === undefined || !address) return undefined;
  const atAddress = table.at(address);
  return table.byId(id) ?? (atAddress?.permanent ? atAddress : new Registration(id, address));
}

/** A call that is in no table yet. */
export function loadCall(saved: SavedCall, table: RegistrationTable, clock: Clock): Call {
  const { identity, routed, bandwidth, policy, callType, remoteId, neighbor, started } = saved;
  const destination = loadDestination(saved.destination);
  const { address } = saved.callee;
  const registration = endpointOf(saved.callee, table);
  const details = {
    ...{ identity, routed, bandwidth, destination, dialled: loadDestination(saved.dialled) },
    callerRegistration: endpointOf(saved.caller, table),
    callerAddress: saved.caller.address,
    sourceAliases: saved.source.map(loadAlias),
    route: address && {
      policy: policy ?? '',
      address,
      aliases: destination.aliases,
      registration,
      callType,
      remoteId,
      neighbor,
    },
  };
  const startedAt = clock.now() - (clock.wallTime() - started);
  const monotonic = (time: number | undefined) => (time === undefined ? undefined : startedAt + (time - started));
  const call = new Call(saved.number, details, saved.limits, startedAt, started);
  call.sessionId = saved.sessionId;
  call.phase = saved.phase;
  call.setupAt = monotonic(saved.setup);
  call.alertingAt = monotonic(saved.alerting);
  call.connectedAt = monotonic(saved.connected);
  call.grant = { account: saved.userName, ...loadBillingKeys(saved) };
  call.callingNumber = saved.callingNumber;
  call.linkedId = saved.linkedId;
  call.attempts = saved.attempts;
  call.media = saved.media;
  for (const side of SIDES) {
    const { admission, callReference, knowsCallAs } = saved[side];
    Object.assign(call[side], { admission, callReference, knowsCallAs, reportedAt: clock.now() });
  }
  return call;
}
