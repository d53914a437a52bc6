import { defineSettings, setting } from '../config/declare.js';
import { MAIN } from '../config/reader.js';
import { flag, integer, milliseconds, seconds, text } from '../config/values.js';
import { causeSet } from './cause-values.js';

export const ROUTED_MODE = 'RoutedMode';

export const zoneSettings = defineSettings(MAIN, {
  name: setting('Name', text(128), 'OpenH323GK', 'The gatekeeper identifier.'),
  idSuffix: setting('EndpointIDSuffix', text(100), '_endp', 'Ends each endpoint identifier.', {
    needsRestart: true,
    spellings: ['EndpointSuffix'],
  }),
  compareType: setting('CompareAliasType', flag, '1', 'Aliases of different types never match.'),
  compareCase: setting('CompareAliasCase', flag, '1', 'Aliases that differ in case never match.'),
  totalBandwidth: setting(
    'TotalBandwidth',
    integer('100 bit/s', -1, 2 ** 53 - 1),
    '-1',
    'The sum that all calls may use, both directions counted; -1 is no limit.',
  ),
});

export const callModeSettings = defineSettings(ROUTED_MODE, {
  routed: setting('GKRouted', flag, '0', 'Route call signalling through the gatekeeper.'),
  signalTimeout: setting(
    'SignalTimeout',
    milliseconds(0),
    '30000',
    'From ACF to Setup, and from Setup to Alerting; 0 is no limit.',
  ),
  alertingTimeout: setting('AlertingTimeout', milliseconds(0), '180000', 'From Alerting to Connect; 0 is no limit.'),
  dropByRelease: setting('DropCallsByReleaseComplete', flag, '0', 'End a call with ReleaseComplete instead of DRQ.'),
});

export const failoverSettings = defineSettings(ROUTED_MODE, {
  active: setting('ActivateFailover', flag, '0', "Try a call's next route when one fails."),
  causes: setting('FailoverCauses', causeSet, '1-15,21-127', 'The release causes that count as such a failure.'),
  withoutChecks: setting(
    'DisableRetryChecks',
    flag,
    '0',
    'Do so even after Alerting, fast start or H.245, which not every caller survives.',
  ),
});

export const callTableSettings = defineSettings('CallTable', {
  singleRecord: setting('SingleFailoverCDR', flag, '1', 'A call has one record, not one for each route that it tried.'),
  durationLimit: setting(
    'DefaultCallDurationLimit',
    seconds(0),
    '0',
    'End a call that has been connected this long; 0 is no limit.',
    {
      spellings: ['DefaultCallTimeout'],
    },
  ),
  irrFrequency: setting('IRRFrequency', seconds(0, 65535), '120', 'How often the ACF asks for an IRR; 0 is never.'),
  irrCheck: setting('IRRCheck', flag, '0', 'End a call when an endpoint sends no IRR for twice that time.'),
});
