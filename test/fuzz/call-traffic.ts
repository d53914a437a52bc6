/** Endpoints that register, call, transfer and send media, through a garbler. Each action is `[weight, action]`. */
import { NAT_TRAVERSAL, vendorData } from '../../src/peers/vendor-data.js';
import { feature, parameter, tlsFeature } from '../../src/protocol/h460.js';
import { encodeQ931, MessageType } from '../../src/protocol/q931.js';
import { encodeSignal, facility } from '../../src/protocol/signal-message.js';
import { tpktFrame } from '../../src/protocol/tpkt.js';
import { socketNotice } from '../../src/signaling/nat-socket.js';
import { transferRequest } from '../../src/signaling/transfer/h450-transfer.js';
import { sendServices } from '../support/call-control.js';
import * as m from '../support/media.js';
import { address, aliases, gateway, newCall, TERMINAL, transport, VENDOR, voiceCapacity } from '../support/messages.js';
import { offering } from '../support/nat-phone.js';
import { ScriptedEndpoint } from '../support/scripted-endpoint.js';
import { cat, clearText, signedRas, simpleMd5 } from '../support/tokens.js';
import { CHANNELS, controlSample } from './control-samples.js';
import { controlAddressOn, relayPortsOn } from './leg-addresses.js';
import { mutateBytes } from './mutate-bytes.js';
import { RTCP, RTP } from './samples.js';
import { IP, PORT } from './zone-config.js';

export const NUMBERS = [
  '800',
  '801',
  '801',
  '802',
  '803',
  '804',
  '912',
  '913',
  'queue',
  '555',
  '7123',
  '601',
  'x@host.test',
];
const BEHIND_NAT = { callSignalAddress: [transport('192.168.0.5:1720')], rasAddress: [transport('192.168.0.5:1719')] };
const NAT_TYPE = feature(23, parameter(6, { kind: 'number8', value: 2 }), parameter(1, { kind: 'bool', value: true }));
const SORENSON = {
  sourceInfo: {
    ...TERMINAL,
    terminal: {
      nonStandardData: {
        nonStandardIdentifier: { kind: 'h221NonStandard', value: { ...VENDOR.vendor, manufacturerCode: 21_334 } },
        data: Buffer.from('SInfo:0007555|000810.1.0.1'),
      },
    },
  },
};
const KEPT = 8;

/** By alias: the address, and what the RRQ adds. */
const PEERS = {
  800: ['10.1.0.1', offering(feature(9))],
  801: ['10.1.0.2', offering(feature(23), tlsFeature(address('10.1.0.2:1300')))],
  802: ['203.0.113.1', { ...BEHIND_NAT, ...offering(feature(18), NAT_TYPE) }],
  803: ['10.1.0.3', {}],
  804: ['203.0.113.2', { ...BEHIND_NAT, nonStandardData: vendorData(NAT_TRAVERSAL, Buffer.from('IP=192.168.0.5')) }],
  a: ['10.1.0.4', { terminalType: gateway('91'), capacity: voiceCapacity(5, 10) }],
  b: ['10.1.0.5', { terminalType: gateway() }],
  neighbor: [IP.neighbor],
  stranger: ['10.1.0.9'],
};

const ANSWERS = {
  disengageRequest: 'disengageConfirm',
  unregistrationRequest: 'unregistrationConfirm',
  serviceControlIndication: 'serviceControlResponse',
};

/** `socketsAt(ip)` gives a host's sockets. `other` is a second gatekeeper, if there is one. */
export async function callTraffic({ campaign, garbler, world, socketsAt, gatekeeper, other = undefined }) {
  const { random } = campaign;
  const { below, pick, oneIn } = random;
  const { values } = garbler;
  const callBacks = [];
  const join = async (name, ip, rrq, at = gatekeeper) => {
    const sockets = garbler.around(socketsAt(ip));
    const peer = await ScriptedEndpoint.create(world, sockets, at, [name], { ip, type: TERMINAL });
    const media = [];
    for (const port of [5000, 5001]) media.push(await socketsAt(ip).openDatagram({ ip, port }, () => undefined));
    const controls = [];
    const keep = (stream) => {
      stream.attach({ data: () => undefined, closed: () => undefined });
      controls.push(stream);
    };
    const listener = await sockets.listen({ ip, port: 6000 }, keep);
    const where = { rtp: `${ip}:5000`, rtcp: `${ip}:5001` };
    peer.respond = ({ kind, value }) => {
      if (kind === 'serviceControlIndication') callBacks.push({ owner: peer, value });
      const found = { callSignalAddress: transport(peer.signal), rasAddress: transport(peer.socket.local) };
      if (kind !== 'locationRequest') return ANSWERS[kind] && [ANSWERS[kind], {}];
      return oneIn(5) ? ['requestInProgress', { delay: 500 }] : ['locationConfirm', found];
    };
    const dialControl = (to) => sockets.connect(to, { ip, port: 0 }, keep);
    return Object.assign(peer, {
      name,
      extras: rrq,
      media,
      where,
      controls,
      dialControl,
      dialled: [],
      controlListener: listener,
    });
  };
  const peers = [];
  for (const [name, [ip, rrq]] of Object.entries(PEERS)) peers.push(await join(name, ip, rrq));
  if (other) peers.push(await join('601', '10.4.0.1', {}, other));
  const members = peers.filter(({ extras }) => extras);

  const open = (key) =>
    peers.flatMap((owner) =>
      owner[key].filter((leg) => !leg.closed && leg.call?.callIdentifier).map((leg) => ({ owner, leg })),
    );
  const callees = () => open('legs');
  const all = () => [...open('dialled'), ...callees()];
  const on = (list, act) => () => {
    const chosen = pick(list());
    return chosen && act(chosen.leg, chosen.owner);
  };
  const tokens = ({ name }) => {
    const now = Math.floor(world.wallTime() / 1000);
    const made = pick([cat(name, 'secret', now), simpleMd5(name, 'secret', now), clearText(name, 'secret')]);
    return name === '803' || oneIn(10) ? made : {};
  };
  const named = (peer) => ({ endpointIdentifier: peer.id ?? 'none', ...tokens(peer) });
  const register = (peer) => peer.register({ ...peer.extras, ...tokens(peer) });
  const report = (typeName, id) => ({
    genericData: [feature(id, parameter(1, { kind: 'raw', value: values.create(typeName) }))],
  });
  const quality = () => (oneIn(2) ? report('QosMonitoringReportData', 9) : {});
  const offer = (owner, channels) => ({
    ...pick([{}, { fastStart: channels(owner.where, pick(CHANNELS), pick([1, 1, 2, 3])) }]),
    ...(oneIn(3) ? { h245Address: transport(`${owner.ip}:6000`) } : {}),
    ...(owner.name === '802' && traversal(feature(19, ...(oneIn(2) ? [parameter(1)] : [])))),
  });
  const traversal = (one) => ({ supportedFeatures: [one], ...offering(one) });
  const dial = async (owner = pick(peers), to = pick(NUMBERS)) => {
    const call = newCall();
    if (owner.id) await owner.ask('admissionRequest', owner.arq(to, { ...call, ...named(owner), ...owner.extras }));
    if (!owner.gatekeeper.signal) return;
    const leg = await owner.connect(call);
    owner.dialled.push(leg);
    await owner.sendSetup(leg, to, { ...offer(owner, m.offers), ...tokens(owner), ...(oneIn(8) && SORENSON) });
  };
  const answer = (name) =>
    on(callees, (leg, owner) => m.tunnel(leg, undefined, name, offer(owner, m.answers), !oneIn(4)));
  const control = ({ where }) => controlSample(random, values, where);
  const sendMedia = (leg, owner) => {
    const targets = relayPortsOn(leg);
    for (let left = targets.length > 0 ? 8 : 0; left > 0; left--) {
      const { flow, to, multiplexId } = pick(targets);
      const packet = Buffer.concat([
        to.port >> 1 === PORT.multiplex >> 1 ? multiplexId : Buffer.alloc(0),
        pick([RTP, RTCP][flow]),
      ]);
      owner.media[flow].send(oneIn(4) ? packet : campaign.count(mutateBytes(random, packet)), to);
    }
  };
  /** An H.460.18 client answers an SCI by a Facility on a new connection, and a GnuGk client keeps one open. */
  const offerConnection = async (owner, message) => {
    if (!owner.gatekeeper.signal) return;
    const leg = await owner.connect(null);
    owner.legs.push(Object.assign(leg, { isCallee: true }));
    await leg.sendBytes(encodeSignal(message));
  };
  const callBack = ({ owner, value }) => {
    const callId = value.genericData?.[0]?.parameters?.[0]?.content?.value?.subarray?.(-16).toString('hex');
    return callId?.length === 32 && offerConnection(owner, facility({ callReference: 0, callId }, 'undefinedReason'));
  };
  /** A call that gets through, so that what follows meets one in its later states. */
  const establish = async () => {
    const [caller, callee] = [pick(members), pick(members.slice(0, 4))];
    await garbler.paused(async () => {
      for (const peer of [caller, callee]) await register(peer);
      await dial(caller, callee.name);
      if (callBacks.length > 0) await callBack(callBacks.pop());
      const { leg } = callee;
      if (!leg?.call?.callIdentifier || leg.closed || !caller.dialled.at(-1)) return;
      await callee.ask('admissionRequest', callee.arq('801', { ...leg.call, ...named(callee), answerCall: true }));
      await m.tunnel(leg, [m.olc(1, m.G711, callee.where)], 'Connect', offer(callee, m.answers));
      await m.tunnel(caller.dialled.at(-1), [m.ack(1, caller.where), m.olc(1, m.G711, caller.where)]);
      await m.tunnel(leg, [m.ack(1, callee.where)]);
    });
  };
  const anyOf = (list, act) => () => act(pick(list));
  const anySignal = ({ call }) =>
    encodeQ931({
      ...{ type: pick(Object.values(MessageType)), callReference: call.callReferenceValue, fromCallee: oneIn(2) },
      elements: [{ code: 0x7e, data: Buffer.concat([Buffer.of(5), values.create('H323_UserInformation')], 2000) }],
    });

  const actions = [
    [6, anyOf(members, register)],
    [2, anyOf(members, (peer) => peer.keepAlive({ ...named(peer), ...peer.extras }))],
    [1, anyOf(peers, (peer) => peer.discover({ ...peer.extras, rasAddress: transport(peer.socket.local) }))],
    [1, anyOf(members, (peer) => oneIn(3) && peer.unregister(named(peer)))],
    [1, anyOf(members, (peer) => peer.rai({ ...named(peer), capacity: voiceCapacity(below(3), 4) }))],
    [
      1,
      anyOf(members, (peer) =>
        peer.sendBytes(signedRas('registrationRequest', peer.rrq(), 'secret', { sendersID: '803' })),
      ),
    ],
    [
      3,
      anyOf(peers.slice(7), (peer) =>
        peer.ask('locationRequest', peer.lrq(pick(NUMBERS), { hopCount: 2, ...tokens(peer) })),
      ),
    ],
    [6, anyOf(peers, (peer) => peer.sendBytes(campaign.count(values.create('RasMessage')).subarray(0, 60_000)))],
    [10, () => dial()],
    [3, establish],
    [
      2,
      on(all, (leg) =>
        m.tunnel(
          leg,
          [0, 1, 2, 255].map((sequenceNumber) => m.h245('response', 'terminalCapabilitySetAck', { sequenceNumber })),
        ),
      ),
    ],
    [
      3,
      on(callees, (leg, owner) =>
        owner.ask('admissionRequest', owner.arq('801', { ...leg.call, ...named(owner), answerCall: true })),
      ),
    ],
    [2, answer('CallProceeding')],
    [3, answer('Alerting')],
    [8, answer('Connect')],
    [
      2,
      on(all, (leg) =>
        leg.send('Facility', {
          reason: { kind: pick(['callForwarded', 'routeCallToGatekeeper']) },
          alternativeAliasAddress: aliases(pick(NUMBERS)),
        }),
      ),
    ],
    [
      1,
      on(all, (leg, owner) =>
        leg.send('Facility', { reason: { kind: 'startH245' }, h245Address: transport(`${owner.ip}:6000`) }),
      ),
    ],
    [
      2,
      on(all, (leg, owner) =>
        m.tunnel(leg, undefined, pick(['Progress', 'Information', 'Notify']), offer(owner, m.answers)),
      ),
    ],
    [4, on(all, (leg) => leg.sendBytes(campaign.count(anySignal(leg))))],
    [18, on(all, (leg, owner) => m.tunnel(leg, [control(owner)]))],
    [3, on(all, (leg, owner) => controlAddressOn(leg) && owner.dialControl(controlAddressOn(leg)))],
    [6, anyOf(peers, (peer) => peer.controls.at(-1)?.write(tpktFrame(control(peer).subarray(0, 60_000))))],
    [
      4,
      on(all, (leg) =>
        sendServices(
          leg,
          oneIn(3) ? values.create('SupplementaryService') : transferRequest({ aliases: aliases(pick(NUMBERS)) }),
        ),
      ),
    ],
    [8, on(all, sendMedia)],
    [4, () => callBacks.length > 0 && callBack(callBacks.pop())],
    [1, () => offerConnection(peers[4], socketNotice({ endpointId: peers[4].id ?? '', staysOpen: !oneIn(5) }))],
    [3, on(all, (leg) => leg.release(pick([16, 17, 34, 41])))],
    [1, on(all, (leg) => leg.drop())],
    [1, on(all, (leg, owner) => owner.disengage(leg.call, { ...named(owner), ...quality() }))],
    [1, on(all, (leg, owner) => owner.changeBandwidth(leg.call, 640 * below(6), named(owner)))],
    [2, on(all, (leg, owner) => owner.irr([leg.call], { ...named(owner), ...quality(), needResponse: true }))],
  ];

  /** Takes the IDs that came, and forgets what is old, so that the peers' own memory stays flat. */
  function tidy(kept = KEPT) {
    for (const peer of peers) {
      const confirm = peer.inbox.splice(0).findLast(({ kind }) => kind === 'registrationConfirm');
      peer.id = confirm?.value.endpointIdentifier ?? peer.id;
      for (const list of [peer.legs, peer.dialled, peer.controls]) {
        for (const old of list.splice(0, list.length - kept)) (old.stream ?? old).close();
        for (const leg of list) leg.received?.splice(1, leg.received.length - 30);
      }
    }
    callBacks.splice(0, callBacks.length - kept);
  }

  function close() {
    tidy(0);
    for (const { socket, listener, controlListener, media } of peers)
      for (const one of [socket, listener, controlListener, ...media]) one.close();
  }

  for (const peer of members) await register(peer);
  return { actions, tidy, close, peers, legs: all };
}
