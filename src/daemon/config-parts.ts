import { qualityConfig } from '../accounting/quality-log.js';
import { acctConfig } from '../accounting/registry.js';
import { h320Config } from '../admin/h320/settings.js';
import { historySettings } from '../admin/history/settings.js';
import { httpConfig } from '../admin/http/settings.js';
import { snmpConfig } from '../admin/snmp/settings.js';
import { statusAccess } from '../admin/status/access.js';
import { cdrSettings, filterSettings, statusSettings } from '../admin/status/settings.js';
import { authConfig } from '../auth/registry.js';
import { dnsSettings } from '../backends/dns/client.js';
import { clusterTls } from '../cluster/settings.js';
import type { ConfigPart } from '../config/config.js';
import { passwordSettings } from '../config/passwords.js';
import { mediaConfig } from '../media/mode.js';
import { hostSettings } from '../net/host.js';
import { limitSettings } from '../net/limit-settings.js';
import { tlsConfig } from '../net/tls-config.js';
import { alternateSettings } from '../peers/alternates.js';
import { assignedGatekeepers } from '../peers/assigned-gatekeepers.js';
import { locationSettings, neighborCallSettings, neighborConfigs } from '../peers/neighbor-config.js';
import { parentProfile } from '../peers/parent-config.js';
import {
  admissionSettings,
  assignedAliases,
  disengageSettings,
  leaseSettings,
  registrationSettings,
} from '../ras/settings.js';
import { chainSections } from '../routing/chain-rules.js';
import { POLICIES } from '../routing/policies/index.js';
import { callerIdConfig } from '../routing/rewriting/caller-id-rules.js';
import { rewritingConfig } from '../routing/rewriting/destination.js';
import { rateSettings } from '../signaling/call-rate.js';
import { proceedingSettings } from '../signaling/caller-progress.js';
import { makeCallSettings } from '../signaling/click-to-dial.js';
import { openDoorCheck, signallingSettings } from '../signaling/context.js';
import { keepAliveSettings } from '../signaling/keep-alives.js';
import { screeningSettings } from '../signaling/rewriters/screening.js';
import { oldRemovalSettings, removalSettings } from '../signaling/rewriters/size.js';
import { sorensonSettings } from '../signaling/rewriters/sorenson.js';
import { tlsCheck } from '../signaling/secure.js';
import { transferSettings } from '../signaling/transfer/h450-transfer.js';
import { stateSettings } from '../state/settings.js';
import { callLimits } from '../zone/call-table.js';
import { causeSettings } from '../zone/cause-translation.js';
import { endpointProfiles } from '../zone/endpoint-profiles.js';
import { configuredPrefixes } from '../zone/gateway-prefixes.js';
import { natStandards } from '../zone/nat.js';
import { permanentEndpoints } from '../zone/permanent-endpoints.js';
import { releaseCauses } from '../zone/release-causes.js';
import { callModeSettings, callTableSettings, failoverSettings, zoneSettings } from '../zone/settings.js';
import { logSettings } from './log-settings.js';
import { daemonSettings, fileChecks, idleSettings } from './settings.js';
import { sqlConfig } from './sql-config.js';

/** Everything that the file can say. `nodegk settings` keeps this order within each section. */
export const CONFIG_PARTS: readonly ConfigPart<unknown>[] = [
  ...[zoneSettings, hostSettings, daemonSettings, leaseSettings, alternateSettings, dnsSettings, passwordSettings],
  ...[statusSettings, statusAccess, filterSettings, logSettings],
  ...[callModeSettings, signallingSettings, disengageSettings, neighborCallSettings],
  ...[
    failoverSettings,
    causeSettings,
    screeningSettings,
    proceedingSettings,
    rateSettings,
    transferSettings,
    sorensonSettings,
  ],
  ...[natStandards, keepAliveSettings, removalSettings, mediaConfig, oldRemovalSettings, tlsConfig, tlsCheck],
  ...[callTableSettings, cdrSettings, callLimits, releaseCauses],
  ...[registrationSettings, admissionSettings, assignedAliases, assignedGatekeepers],
  ...[permanentEndpoints, configuredPrefixes, endpointProfiles],
  ...chainSections,
  ...POLICIES.flatMap((policy) => policy.config ?? []),
  ...rewritingConfig,
  ...[callerIdConfig, neighborConfigs, locationSettings, parentProfile],
  ...authConfig,
  ...acctConfig,
  qualityConfig,
  limitSettings,
  stateSettings,
  clusterTls,
  makeCallSettings,
  httpConfig,
  historySettings,
  ...[snmpConfig, h320Config],
  sqlConfig,
  ...idleSettings,
  openDoorCheck,
  fileChecks,
];
