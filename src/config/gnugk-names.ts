// Names that GnuGk knows and we do not, so that a warning can tell them from typing mistakes.

const words = (text: string): string[] => text.trim().split(/\s+/);

const SQL_KEYS = 'Library MaxPoolSize';

export const lackedKeys: Readonly<Record<string, readonly string[]>> = {
  'Gatekeeper::Main': words(`
    GrantAllBRQ LicenseFile MaxASNArraySize MaxSocketQueue MaximumBandwidthPerCall MinimumBandwidthPerCall
    MinH323Version SshStatusPort StatusEventBacklog StatusEventBacklogRegex STUNServer TTLExpireDropCall`),
  RoutedMode: words(`
    AbortOnInvalidTPKT AlwaysRewriteSourceCallSignalAddress AppendToCallingPartyNumberIE AppendToDisplayIE
    DisableFastStart DisableGnuGkH245TcpKeepAlive DisableH245Tunneling DisableSettingUDPSourceIP
    EnableGnuGkTcpKeepAlive EnableH235HalfCallMedia EnableH235HalfCallMediaKeyUpdates EnableH245Multiplexing
    EnableH46017 EnableH46026 EnableH460P FilterEmptyFacility FilterVideoFastUpdatePicture GnuGkTcpKeepAliveInterval
    GnuGkTcpKeepAliveMethodH225 GnuGkTcpKeepAliveMethodH245 H225DiffServ H235HalfCallMaxTokenLength H245DiffServ
    H245MultiplexPort H245TunnelingTranslation H4502EmulatorTransferMethod H46023ForceNat H46023PublicIP
    H46023SignalGKRouted H46024ForceDirect MatchH239SessionsByIDOnly MatchH239SessionsByType PregrantARQ
    PrependToCallingPartyNumberIE Q931DecodingError RedirectCallsToGkIP RemoveH245AddressFromSetup
    RequireH235HalfCallMedia RerouteOnFacility UpdateCalledPartyToH225Destination UseH46026PriorityQueue`),
  CallTable: words(`
    SetCalledStationIdToDialedIP UseDestCallSignalIPAsDialedNumber`),
  Endpoint: words(`
    EnableAdditiveRegistration EnableH46023 HideGk ProductId ProductVersion`),
  'EP::...': words(`
    AddCallingPartyToSourceAddress AdditionalDestinationAlias DisableCallCreditCapabilities DisableH46017
    ForceDirectMode ForceGateway ForceTerminalType MaxBandwidth`),
  'Neighbor::...': ['SendIPs'],
  Proxy: words(`
    AllowAnyRTPSourcePortForH239From AllowSignaledIPs AllowSignaledIPsFrom CachePortDetection
    CachePortDetectionDuration CheckH46019KeepAlivePT ExplicitRoutes FilterVideoFastUpdatePicture
    IgnoreSignaledAllH239IPs IgnoreSignaledIPs IgnoreSignaledPrivateH239IPs IgnoreSignaledPublicH239IPsFrom
    LegacyPortDetection MatchH239SessionsByIDOnly MatchH239SessionsByType PortDetectionTimeout RestrictRTPSources
    RTPInactivityCheck RTPInactivityCheckSession RTPInactivityTimeout`),
  'GkQoSMonitor::SQL': words(`${SQL_KEYS} CacheTimeout`),
  'GkStatus::Filtering': words(`
    Enable NewRCFOnly`),
  'CTI::MakeCall': ['Bandwidth'],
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
  SNMP: words('Implementation Standalone'),
  'RasSrv::RRQFeatures': words(`
    AuthenticatedAliasesOnly GatewayAssignAliases`),
};

export const lackedSections = words(`
    AlternateGatekeepers::SQL AMQPAcct AssignedLanguage::SQL GeoIPAuth GkLDAP::... GkPresence::SQL GkStatus::Message
    GnuGkAssignedGatekeepers::SQL HttpPasswordAuth LuaAcct LuaAuth LuaPasswordAuth ModeVendorSelection MQTTAcct
    PortNotifications RasSrv::AlternateGatekeeper ReplyToRasAddress RewriteCLI::SQL RewriteSourceAddress
    Routing::DNS Routing::ENUM Routing::Explicit Routing::Forwarding Routing::Http Routing::Lua Routing::NeighborSql
    Routing::RDS Routing::SRV Routing::URIService TwoAliasAuth`);

export const lackedPolicies = words('forwarding http ldap lua neighborsql uriservice');

export const lackedModules = words(`
    AMQPAcct GeoIPAuth HttpPasswordAuth LuaAcct LuaAuth LuaPasswordAuth MQTTAcct RequireOneNet TwoAliasAuth`);
