import { ACCT_VARIABLES } from '../../src/accounting/variables.js';
import { userLines } from '../support/snmp.js';
import { passwords } from '../support/tokens.js';
import type { Random } from './random.js';

export const IP = { gatekeeper: '10.0.0.1', other: '10.0.0.2', neighbor: '10.2.0.1', servers: '10.3.0.1' };
export const PORT = { status: 7000, http: 7080, snmp: 161, notifications: 162, multiplex: 3000 };

const RECORD = ACCT_VARIABLES.map((name) => `%{${name}}`).join('|');
const RADIUS = `Servers=${IP.servers}\nSharedSecret=shared\nRequestTimeout=500`;

/** Nearly every feature, with its switches set by chance. It writes only into `folder`. */
export function zoneConfig({ below, pick, oneIn }: Random, folder: string): string {
  const switches = (names) =>
    names
      .split(' ')
      .map((name) => `${name}=${below(2)}`)
      .join('\n');
  const sometimes = (lines) => (oneIn(3) ? lines : '');
  return `
[Gatekeeper::Main]
TimeToLive=120
TotalBandwidth=${pick([-1, 100_000])}
DNSServers=${IP.servers}
DefaultDomain=host.test
${switches('CompareAliasType CompareAliasCase')}
${sometimes(`AlternateGKs=${IP.other}:1719:false:2:Other\nSendTo=${IP.other}:1719\nSkipForwards=${IP.other}`)}
[Limits]
MaxBadPackets=1000000
[GkStatus::Auth]
rule=allow
Shutdown=forbid
[RoutedMode]
GKRouted=1
AcceptUnregisteredCalls=1
ActivateFailover=1
EnableH450.2=${Number(!oneIn(4))}
EnableH46018=1
EnableH46023=1
H46023STUN=${IP.servers}
SupportNATedEndpoints=1
SignalTimeout=8000
AlertingTimeout=20000
ENUMservers=e164.test
RDSservers=rds.test
${switches('H245Routed DisableRetryChecks ForwardOnFacility RemoveCallOnDRQ DropCallsByReleaseComplete TranslateFacility')}
${switches('GenerateCallProceeding UseProvisionalRespToH245Tunneling RemoveH245AddressOnTunneling ShowForwarderNumber')}
${switches('TranslateSorensonSourceInfo RemoveSorensonSourceInfo TreatUnregisteredNAT RemoveFaxUDPOptionsFromRM')}
${switches('RemoveH235Call RemoveH460Call SendReleaseCompleteOnDRQ H46018NoNat')}
${sometimes('ScreenDisplayIE=shown\nScreenCallingPartyNumberIE=123\nCalledTypeOfNumber=1\nTranslateSentQ931Cause=16:=17')}
[Proxy]
Enable=1
ProxyAlways=${Number(!oneIn(4))}
RTPPortRange=20000-20059
${switches('RTPMultiplexing EnableRTPMute DisableRTPQueueing RemoveMCInFastStartTransmitOffer SearchBothSidesOnCLC')}
[CallTable]
DefaultCallDurationLimit=90
AcctUpdateInterval=30
GenerateUCCDR=1
${switches('SingleFailoverCDR IRRCheck')}
${sometimes('DisabledCodecs=g729')}
[RasSrv::RRQFeatures]
${switches('OverwriteEPOnSameAddress SupportDynamicIP AcceptEndpointIdentifier')}
[RasSrv::ARQFeatures]
RemoveTrailingChar=#
[RoutingPolicy]
default=vqueue,explicit,internal,neighbor,${sometimes('enum,srv,rds,')}dns,parent${sometimes(',catchall')}
[Routing::CatchAll]
CatchAllAlias=801
[CTI::Agents]
VirtualQueueAliases=queue
[RasSrv::GWPrefixes]
a=9
b=9
[RasSrv::RewriteE164]
1=9111111111
0..=8..
[RasSrv::RewriteAlias]
peter=801
[RasSrv::GWRewriteE164]
a=in=1=222222;out=9=00499
[RasSrv::AssignedAlias]
802=5802
[RewriteCLI]
${switches('ProcessSourceAddress RemoveH323Id')}
${sometimes('CLIRPolicy=apply\nin:any=8*=49308\nout:any=10.1.0.2 any=hide')}
[EP::b]
Capacity=3
SNMPHost=${IP.servers}
SNMPCommunity=secret
[H320]
NotificationListenPort=${PORT.notifications}
[RasSrv::Neighbors]
Scripted=${pick(['GnuGk', 'CiscoGk', 'ClarentGk', 'GlonetGk'])}
Other=GnuGk
[Neighbor::Scripted]
Host=${IP.neighbor}
SendPrefixes=7
[Neighbor::Other]
Host=${IP.other}
SendPrefixes=6
${switches('H46018Server')}
[RasSrv::LRQFeatures]
ForwardHopCount=3
${switches('ForwardResponse AcceptNonNeighborLRQ AcceptNonNeighborLCF SendLRQPing')}
${sometimes(`[Endpoint]\nGatekeeper=${IP.other}\nH323ID=child\nPrefix=8\n${switches('EnableH46018 Discovery')}`)}
[Gatekeeper::Auth]
SimplePasswordAuth=optional;RRQ,ARQ,LRQ,DRQ,Setup
${sometimes('RadAliasAuth=optional;RRQ,ARQ,Setup,SetupUnreg\nRadAuth=optional;RRQ,ARQ')}
PrefixAuth=required;ARQ,LRQ
CapacityControl=required;Setup,SetupUnreg
default=allow
${passwords({ 803: 'secret' })}
[PrefixAuth]
555=deny alias:^8.*
ALL=allow ip:ALL
[CapacityControl]
ip:10.0.0.0/8=20
cli:800=5
[RadAliasAuth]
${RADIUS}
[RadAuth]
${RADIUS}
[Gatekeeper::Acct]
StatusAcct=optional;start,stop,update,connect,register,unregister
FileAcct=optional;stop
${sometimes('RadAcct=optional;start,stop,update')}
default=accept
[StatusAcct]
StopEvent=${RECORD}
RegisterEvent=${RECORD}
[FileAcct]
DetailFile=${folder}/cdr
[RadAcct]
${RADIUS}
[GkQoSMonitor]
Enable=1
DefaultFile=${folder}/quality
[Http]
Port=${PORT.http}
Bind=0.0.0.0
HistoryCalls=50
HistoryMegabytes=1
[SNMP]
EnableSNMP=1
AgentListenIP=${IP.gatekeeper}
Community=secret
${userLines()}`;
}

/** A neighbor, and by chance a child or a traversal client. Two that are each other's parent would multiply the mutants. */
export const otherConfig = ({ pick, below }: Random, isParent: boolean) => `
[RoutedMode]
GKRouted=${below(2)}
EnableH46018=1
SupportNATedEndpoints=1
[RasSrv::Neighbors]
GK=GnuGk
[Neighbor::GK]
Host=${IP.gatekeeper}
SendPrefixes=8,9
${pick(['', 'UseH46018=1', isParent ? '' : `[Endpoint]\nGatekeeper=${IP.gatekeeper}\nH323ID=other\nPrefix=6\nEnableH46018=${below(2)}`])}`;
