/** Valid H.245, of the kinds that the proxy and a transfer look into. */
import { putTraversal } from '../../src/media/h245-values.js';
import * as m from '../support/media.js';

export const CHANNELS = [m.G711, m.G711, m.G729, m.H264, m.SLIDES, m.H224, m.T120, m.fax('udp'), m.fax('tcp')];

const CAPABILITIES = {
  sequenceNumber: 1,
  protocolIdentifier: '0.0.8.245.0.13',
  capabilityTable: [m.G711, m.G729].map(({ value }, index) => ({
    capabilityTableEntryNumber: index + 1,
    capability: { kind: 'receiveAudioCapability', value },
  })),
  capabilityDescriptors: [{ capabilityDescriptorNumber: 0, simultaneousCapabilities: [[1, 2]] }],
};
const FAX_MODE = { type: { kind: 'dataMode', value: { application: m.fax('udp').value.application, bitRate: 144 } } };

function traversal(multiplexID) {
  const holder = {};
  putTraversal(holder, { keepAlivePayloadType: 127, multiplexID });
  return holder;
}

/** From a peer whose media are at `where`. */
export function controlSample({ pick, below, oneIn }, values, where): Buffer {
  const [number, session] = [1 + below(3), below(4)];
  const networkAddress = { kind: 'localAreaAddress', value: m.h245Address(where.rtp.replace(/\d+$/, '6000')) };
  const more = pick([
    {},
    { separateStack: { networkAddress, associateConference: false } },
    traversal(oneIn(2) ? 7 : undefined),
  ]);
  const cause = { kind: 'unspecified' };
  return pick([
    () => m.olc(number, pick(CHANNELS), { ...where, session }, more),
    () => m.olc(1, m.G711, where),
    () => m.olc(2, m.T120, { session: 3 }, more),
    () => m.ack(number, { ...where, session: session || 1 }, more),
    () => m.ack(1, where, more),
    () => m.closeChannel(number),
    () => m.h245('response', 'openLogicalChannelReject', { forwardLogicalChannelNumber: number, cause }),
    () => m.h245('response', 'closeLogicalChannelAck', { forwardLogicalChannelNumber: number }),
    () => m.h245('response', 'terminalCapabilitySetAck', { sequenceNumber: pick([0, 1, 2, 255]) }),
    () => m.h245('request', 'masterSlaveDetermination', { terminalType: 50, statusDeterminationNumber: 7 }),
    () => m.h245('request', 'terminalCapabilitySet', CAPABILITIES),
    () => m.h245('request', 'requestMode', { sequenceNumber: 1, requestedModes: [[FAX_MODE]] }),
    () => m.h245('indication', 'userInput', { kind: 'alphanumeric', value: '*' }),
    () => values.create('MultimediaSystemControlMessage', 7),
    () => values.create('MultimediaSystemControlMessage', 7),
  ])();
}
