import type { Clock } from '../base/clock.js';
import { Emitter } from '../base/emitter.js';
import type { Log } from '../base/log.js';
import type { LiveConfig } from '../config/config.js';
import type { CallCapacity } from '../protocol/generated/h225.js';
import { Cause } from '../protocol/q931-elements.js';
import type { Call, Ending, Party } from './call.js';
import { CallTable } from './call-table.js';
import type { Cluster } from './cluster.js';
import type { UnregisterReason, ZoneEvents } from './events.js';
import type { Registration } from './registration.js';
import { RegistrationTable } from './registration-table.js';
import { RemoteEndpoints } from './remote-endpoints.js';
import { ReportedCapacity } from './reported-capacity.js';
import { formatDestination } from './route.js';

/** All that the gatekeeper knows of its endpoints and calls. */
export class Zone {
  readonly events: ZoneEvents;
  readonly registrations: RegistrationTable;
  readonly calls: CallTable;
  readonly remoteEndpoints: RemoteEndpoints;
  /** Set during the start, if other nodes share the zone. */
  cluster: Cluster | undefined;

  constructor(
    config: LiveConfig,
    clock: Clock,
    private readonly log: Log,
  ) {
    this.events = new Emitter((error) => log.fault(error));
    this.registrations = new RegistrationTable(config, clock, this.events);
    this.calls = new CallTable(config, clock, this.events);
    this.remoteEndpoints = new RemoteEndpoints(clock);
    this.events.on('unregistered', (registration, reason) => this.#unregistered(registration, reason));
    this.events.on('callEnded', (call, ending) => this.#traceEnd(call, ending));
  }

  /**
   * Takes in a capacity report. One in a DRQ or a ReleaseComplete already counts that call as over:
   * pass its party as `leaving`, before the call ends.
   */
  reportCapacity(registration: Registration | undefined, report: CallCapacity | undefined, leaving?: Party): void {
    if (!registration || !report) return;
    registration.reportedCapacity ??= new ReportedCapacity();
    registration.reportedCapacity.update(report, registration.activeCalls);
    if (this.cluster) this.registrations.noteChange(registration);
    if (leaving && report.currentCallCapacity) leaving.capacityCharged = 'reported';
    if (registration.reportedCapacity.isExhausted) this.events.emit('exhausted', registration);
  }

  /** Ends the calls that nobody is left to report the end of: they would be billed for ever. */
  abandonCalls(registration: Registration, why: string, evenIfReported: boolean): void {
    for (const party of [...(registration.parties ?? [])]) {
      const { call } = party;
      party.admission = 'disengaged';
      const reported = call.onEnd !== undefined || call.caller.admitted || call.callee.admitted;
      if (reported && !evenIfReported) continue;
      const failure = {
        by: 'gatekeeper',
        cause: Cause.temporaryFailure,
        why: `the ${party.side} ${why}`,
        release: true,
      } as const;
      if (party.side === 'caller' || !call.failover?.start(failure))
        this.calls.disconnect(call, failure.why, failure.cause, true);
    }
  }

  #unregistered(registration: Registration, reason: UnregisterReason): void {
    if (this.log.traces(2)) this.log.trace(2, `${registration.name} is unregistered (${reason})`);
    if (reason === 'expired') this.abandonCalls(registration, 'let its registration expire', true);
    else this.abandonCalls(registration, 'is no longer registered', false);
  }

  #traceEnd(call: Call, { cause, why }: Ending): void {
    const connected = call.connectedAt !== undefined;
    const level = connected ? 2 : 1;
    if (!this.log.traces(level)) return;
    const from = formatDestination({ aliases: call.sourceAliases, address: call.caller.address });
    const parties = `from ${from} to ${formatDestination(call.destination)}`;
    this.log.trace(
      level,
      `call ${call.number} ${parties} ${connected ? 'ended' : 'failed'} with cause ${cause}: ${why}`,
    );
  }
}
