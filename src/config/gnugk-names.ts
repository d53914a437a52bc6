// Names that GnuGk knows and we do not, so that a warning can tell them from typing mistakes.

const words = (text: string): string[] => text.trim().split(/\s+/);

const SQL_KEYS = 'Library MaxPoolSize';

export const lackedKeys: Readonly<Record<string, readonly string[]>> = {
  'Gatekeeper::Main': words(`
    EnableTTLRestrictions ExternalIP ExternalIsDynamic GrantAllBRQ
    LicenseFile MaxASNArraySize MaxSocketQueue MaximumBandwidthPerCall MinimumBandwidthPerCall MinH323Version
    SshStatusPort StatusEventBacklog StatusEventBacklogRegex STUNServer TTLExpireDropCall`),
  RoutedMode: words(`
    AbortOnInvalidTPKT ActivateFailover AlwaysRewriteSourceCallSignalAddress AppendToCallingPartyNumberIE
    AppendToDisplayIE AutoProxyIPv4ToIPv6Calls CalledPlanOfNumber CalledTypeOfNumber CallingPlanOfNumber
    CallingTypeOfNumber CpsCheckInterval CpsLimit DisableFastStart DisableGnuGkH245TcpKeepAlive
    DisableH245Tunneling DisableRetryChecks DisableSettingUDPSourceIP EnableGnuGkNATTraversal
    EnableGnuGkTcpKeepAlive EnableH235HalfCallMedia EnableH235HalfCallMediaKeyUpdates EnableH245Multiplexing
    EnableH450.2 EnableH46017 EnableH46018 EnableH46023 EnableH46026 EnableH460P FailoverCauses
    FilterEmptyFacility FilterVideoFastUpdatePicture ForceNATKeepAlive GenerateCallProceeding
    GnuGkTcpKeepAliveInterval GnuGkTcpKeepAliveMethodH225 GnuGkTcpKeepAliveMethodH245 H225DiffServ
    H235HalfCallMaxTokenLength H245DiffServ H245MultiplexPort H245TunnelingTranslation
    H4502EmulatorTransferMethod H46018KeepAliveInterval H46018NoNat H46023ForceNat H46023PublicIP
    H46023SignalGKRouted H46023STUN H46024ForceDirect H460KeepAliveMethodH225 H460KeepAliveMethodH245
    MatchH239SessionsByIDOnly MatchH239SessionsByType NATStdMin PregrantARQ PrependToCallingPartyNumberIE
    Q931DecodingError RedirectCallsToGkIP RemoveFaxUDPOptionsFromRM RemoveH235Call RemoveH245AddressFromSetup
    RemoveH245AddressOnTunneling RemoveH460Call RemoveSorensonSourceInfo RequireH235HalfCallMedia
    RerouteOnFacility ScreenCallingPartyNumberIE ScreenDisplayIE ScreenSourceAddress ShowForwarderNumber
    SupportCallingNATedEndpoints SupportNATedEndpoints TLSCallSignalPort TranslateFacility
    TranslateReceivedQ931Cause TranslateSentQ931Cause TranslateSorensonSourceInfo TreatUnregisteredNAT
    UpdateCalledPartyToH225Destination UseH46026PriorityQueue UseProvisionalRespToH245Tunneling`),
  CallTable: words(`
    DisabledCodecs SetCalledStationIdToDialedIP SingleFailoverCDR
    UseDestCallSignalIPAsDialedNumber`),
  Endpoint: words(`
    DisableH.460.23 EnableAdditiveRegistration EnableGnuGkNATTraversal EnableH46018 EnableH46023
    HideGk NATKeepaliveInterval NATRetryInterval ProductId ProductVersion UseTLS`),
  'EP::...': words(`
    AddCallingPartyToSourceAddress AdditionalDestinationAlias CalledPlanOfNumber CalledTypeOfNumber
    CallingPlanOfNumber CallingTypeOfNumber DisableCallCreditCapabilities DisabledCodecs DisableH46017
    DisableH46018 ForceDirectMode ForceGateway ForceTerminalType MaxBandwidth Proxy TranslateReceivedQ931Cause
    TranslateSentQ931Cause UseTLS`),
  'Neighbor::...': words(`
    H46018Client H46018Server SendIPs UseH46018 UseTLS`),
  'GkStatus::Filtering': words(`
    Enable NewRCFOnly`),
  H235: ['FullQ931Checking'],
  LogFile: words(`
    DeleteOnRotation LogToSyslog`),
  'RasSrv::ARQFeatures': words(`
    CheckSenderIP LeastUsedRouting SendRIP`),
  'RasSrv::LRQFeatures': words(`
    EnableLanguageRouting LoopDetection LoopDetectionExpireTime LoopDetectionReprocessLCFs SendRIP`),
  RadAuth: ['IncludeEndpointIP'],
  RadAliasAuth: ['EmptyUsername'],
  RadAcct: ['IncludeEndpointIP'],
  HttpAcct: words('MediaFailBody MediaFailURL RejectBody RejectURL'),
  SQLPasswordAuth: words(SQL_KEYS),
  SQLAliasAuth: words(`${SQL_KEYS} Table`),
  SQLAuth: words(`${SQL_KEYS} CacheTimeout`),
  SQLAcct: words(`${SQL_KEYS} CacheTimeout`),
  SQLConfig: words(`${SQL_KEYS} CacheTimeout NeighborsQuery2`),
  'Routing::Sql': words(`${SQL_KEYS} CacheTimeout EnableRegexRewrite`),
  'AssignedAliases::SQL': words(`${SQL_KEYS} CacheTimeout`),
  'AssignedGatekeepers::SQL': words(`${SQL_KEYS} CacheTimeout`),
  'RasSrv::RRQFeatures': words(`
    AuthenticatedAliasesOnly GatewayAssignAliases`),
};

export const lackedSections = words(`
    AlternateGatekeepers::SQL AMQPAcct AssignedLanguage::SQL CTI::Agents CTI::MakeCall GeoIPAuth GkLDAP::...
    GkPresence::SQL GkQoSMonitor GkQoSMonitor::SQL GkStatus::Message GnuGkAssignedGatekeepers::SQL
    HttpPasswordAuth LuaAcct LuaAuth LuaPasswordAuth ModeSelection ModeVendorSelection MQTTAcct NATedEndpoints
    PortNotifications Proxy RasSrv::AlternateGatekeeper ReplyToRasAddress RewriteCLI::SQL RewriteSourceAddress
    Routing::DNS Routing::ENUM Routing::Explicit Routing::Forwarding Routing::Http Routing::Lua
    Routing::NeighborSql Routing::RDS Routing::SRV Routing::URIService SNMP TLS TwoAliasAuth`);

export const lackedPolicies = words('forwarding http ldap lua neighborsql uriservice vqueue');

export const lackedModules = words(`
    AMQPAcct GeoIPAuth HttpPasswordAuth LuaAcct LuaAuth LuaPasswordAuth MQTTAcct RequireOneNet TwoAliasAuth`);
