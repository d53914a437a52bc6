import { qualitySettings } from '../../accounting/quality-log.js';
import type { DisengageRequest, InfoRequestResponse } from '../../protocol/generated/h225.js';
import { QosMonitoringReportData } from '../../protocol/generated/h460.js';
import { callIdOf } from '../../protocol/h225.js';
import { addFeature, Feature, feature, featureIn, featureSetOf, parameter, rawParameter } from '../../protocol/h460.js';
import type { Call } from '../../zone/call.js';
import type { Registration } from '../../zone/registration.js';
import type { RasContext } from '../exchange.js';
import type { RasFeature } from './index.js';

const FINAL_ONLY = 0;
const REPORT = 1;

/** H.460.9. */
export const qualityReports: RasFeature = {
  registered({ request, confirm }, _registration, { config }) {
    if (config.get(qualitySettings).enabled && featureIn(request, Feature.qualityReports))
      addFeature(featureSetOf(confirm), feature(Feature.qualityReports), 'desiredFeatures');
  },
  admitted({ request, confirm }, _party, { config }) {
    const { enabled, atEndOnly } = config.get(qualitySettings);
    if (enabled && featureIn(request, Feature.qualityReports))
      addFeature(
        featureSetOf(confirm),
        feature(Feature.qualityReports, ...(atEndOnly ? [parameter(FINAL_ONLY)] : [])),
        'desiredFeatures',
      );
  },
};

/** For an IRR or a DRQ from `registration`. A final report names no call: it is for `conferenceId`, that of the DRQ. */
export function takeQualityReport(
  message: InfoRequestResponse | DisengageRequest,
  registration: Registration,
  conferenceId: Buffer | undefined,
  { config, quality, zone }: RasContext,
): void {
  if (!config.get(qualitySettings).enabled) return;
  const callsWith = (callId: string) => [...zone.calls.withId(callId)];
  const isItsOwn = ({ caller, callee }: Call) => [caller.registration, callee.registration].includes(registration);
  // A DRQ mostly comes when its call is over, so one for an unknown call counts too.
  const disengaged = 'disengageReason' in message ? callsWith(callIdOf(message)) : [];
  if (disengaged.length > 0 && !disengaged.some(isItsOwn)) return;
  const report = rawParameter(featureIn(message, Feature.qualityReports), REPORT, QosMonitoringReportData);
  if (report?.kind === 'final' && conferenceId) quality.add(registration, conferenceId, report.value.mediaInfo);
  for (const one of report?.kind === 'periodic' ? report.value.perCallInfo : []) {
    // Some endpoints leave their last periodic report for the DRQ.
    if (callsWith(callIdOf(one)).some(isItsOwn) || conferenceId?.equals(one.conferenceID))
      quality.add(registration, one.conferenceID, one.mediaChannelsQoS ?? []);
  }
}
