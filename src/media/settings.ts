import { defineSettings, setting } from '../config/declare.js';
import { flag, integer, optional, port, portRange, type ValueType, withoutRemark } from '../config/values.js';
import { PROXY } from '../net/host.js';
import { isSupportedSystem } from '../net/linux/libc.js';
import { codecNames } from '../zone/endpoint-profiles.js';
import { ROUTED_MODE } from '../zone/settings.js';

const AT_START = { needsRestart: true };

/** Undefined for anything else, which is no error: files with such a value have always started. */
const codePoint: ValueType<number | undefined> = {
  name: 'DSCP',
  parse(text) {
    const digits = withoutRemark(text);
    return /^\d+$/.test(digits) && Number(digits) < 64 ? Number(digits) : undefined;
  },
};

export const proxySettings = defineSettings(PROXY, {
  enabled: setting('Enable', flag, '0', 'Relay the media of routed calls, but for those within one internal network.'),
  always: setting('ProxyAlways', flag, '0', 'Relay the media of every routed call, whatever else says otherwise.'),
  forNat: setting('ProxyForNAT', flag, '1', 'Relay the media of a call with an endpoint behind a NAT.'),
  forSameNat: setting('ProxyForSameNAT', flag, '1', 'Do so also if both are behind the same NAT.'),
  rtpPorts: setting('RTPPortRange', portRange, '1024-65535', 'The UDP ports of the relay.', {
    caution: ({ first, last }) =>
      first + (first % 2) >= last ? 'it has no even port with a next one, so no call fits' : undefined,
  }),
  tcpPorts: setting('T120PortRange', optional(portRange), '', 'The local ports of data channels over TCP.'),
  withoutQueue: setting(
    'DisableRTPQueueing',
    flag,
    '0',
    'Drop media whose target is not known yet, instead of holding it for a second.',
  ),
  mute: setting(
    'EnableRTPMute',
    flag,
    '0',
    'A "*" from either side mutes a proxied call, and its next one unmutes it.',
  ),
  readsRtcp: setting('EnableRTCPStats', flag, '1', "Read the audio's RTCP reports, for RadAcct."),
  cleansOffers: setting(
    'RemoveMCInFastStartTransmitOffer',
    flag,
    '0',
    "Take the media address out of a proxied caller's fast start offers to send.",
  ),
  closesEither: setting(
    'SearchBothSidesOnCLC',
    flag,
    '0',
    "Let an endpoint close the other's channel, if it has none of that number.",
  ),
  nativeSockets: setting(
    'NativeRTPSockets',
    flag,
    '1',
    "On Linux, relay media with the kernel's own calls, which take less CPU time than Node's sockets.",
    {
      ...AT_START,
      caution: (isOn) => (isOn && !isSupportedSystem() ? 'it needs Linux on x86-64 or ARM64' : undefined),
    },
  ),
  dscp: setting(
    'RTPDiffServ',
    codePoint,
    '4',
    'The class of relayed UDP packets: 46 is expedited forwarding, 0 none.',
    {
      caution: (dscp) => (dscp === undefined ? 'it is no number from 0 to 63, so media is not marked' : undefined),
    },
  ),
  multiplexing: setting(
    'RTPMultiplexing',
    flag,
    '0',
    'Let H.460.19 clients send all their media to two ports.',
    AT_START,
  ),
  multiplexRtpPort: setting('RTPMultiplexPort', port(1), '3000', 'The port for multiplexed RTP.', AT_START),
  multiplexRtcpPort: setting('RTCPMultiplexPort', port(1), '3001', 'The port for multiplexed RTCP.', AT_START),
});

export const routedMediaSettings = defineSettings(ROUTED_MODE, {
  routeH245: setting('H245Routed', flag, '0', 'Route a separate H.245 connection through us too.'),
  threads: setting(
    'RtpHandlerNumber',
    integer('threads', 0),
    '1',
    'The threads that relay media; from 1 to 32 are used.',
  ),
  joinsFamilies: setting('AutoProxyIPv4ToIPv6Calls', flag, '1', 'Relay the media of a call between IPv4 and IPv6.'),
  withoutFaxOptions: setting(
    'RemoveFaxUDPOptionsFromRM',
    flag,
    '0',
    "Take t38FaxUdpOptions out of RequestMode, for Avaya's sake.",
  ),
});

export const codecSettings = defineSettings('CallTable', {
  disabled: setting(
    'DisabledCodecs',
    codecNames,
    '',
    'The codecs to filter out of routed calls, by their H.245 names.',
  ),
});
