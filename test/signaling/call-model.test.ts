/** Random interleavings of all that can happen to calls. Whatever the order, nothing may be left behind. */
import { expect, test } from 'vitest';
import { transferRequest } from '../../src/signaling/transfer/h450-transfer.js';
import { idOf, obeyPause, sendServices } from '../support/call-control.js';
import { Lab } from '../support/lab.js';
import * as m from '../support/media.js';
import { aliases, gateway, newCall } from '../support/messages.js';

const STEPS = 400;
const BANDWIDTH = 40_000;
const NUMBERS = ['801', '802', '803', '912', '913', '914', 'queue', '555'];

function randomSource(seed) {
  let state = Math.imul(seed, 0x9e3779b9) || 1;
  const below = (count) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % count;
  };
  return { below, pick: (list) => list[below(list.length || 1)] };
}

const configFor = ({ below }) => `
[RoutedMode]
GKRouted=${Number(below(8) > 0)}
H245Routed=${below(2)}
AcceptUnregisteredCalls=1
ActivateFailover=${Number(below(4) > 0)}
DisableRetryChecks=${below(2)}
ForwardOnFacility=${below(2)}
RemoveCallOnDRQ=${below(2)}
DropCallsByReleaseComplete=${below(2)}
GenerateCallProceeding=${below(2)}
EnableH450.2=1
SignalTimeout=8000
AlertingTimeout=20000
[Proxy]
ProxyAlways=${below(2)}
RTPPortRange=2000-2011
[CallTable]
SingleFailoverCDR=${below(2)}
DefaultCallDurationLimit=90
AcctUpdateInterval=30
[RoutingPolicy]
default=vqueue,explicit,internal
[CTI::Agents]
VirtualQueueAliases=queue
[RasSrv::GWPrefixes]
a=9
b=9
c=9
[EP::a]
Capacity=2
[EP::b]
PrefixCapacities=^91:=2
[Gatekeeper::Auth]
CapacityControl=required;Setup,SetupUnreg
default=allow
[CapacityControl]
ip:10.0.0.0/8=12
[Gatekeeper::Acct]
StatusAcct=optional;start,stop
[StatusAcct]
StartEvent=start %s %{CallId}
StopEvent=stop%{last-cdr} %s %{CallId}
`;

/** Each is `[weight, action]`. An action with nothing to act on does nothing. */
function actionsIn({ lab, gk, status, endpoints, stranger }, random) {
  const { below, pick } = random;
  const [admitted, dialled] = [[], []];
  const isOpen = ({ leg }) => !leg.closed && !leg.isDropped && leg.call;
  const callees = () => endpoints.flatMap((owner) => owner.legs.map((leg) => ({ owner, leg }))).filter(isOpen);
  const all = () => [...dialled.filter(isOpen), ...callees()];
  const on = (list, act) => () => {
    const chosen = pick(list());
    return chosen && act(chosen.leg, chosen.owner);
  };
  const at = ({ ip }) => ({ rtp: `${ip}:5000`, rtcp: `${ip}:5001` });
  const answer = (name) =>
    on(callees, (leg, owner) => m.tunnel(leg, undefined, name, below(3) ? {} : { fastStart: m.answers(at(owner)) }));
  const setUp = async ({ owner, call, to }) => {
    if (!gk.signal) return;
    const leg = await owner.connect(call);
    dialled.push({ owner, leg });
    await owner.sendSetup(leg, to, below(2) ? {} : { fastStart: m.offers(at(owner)) });
  };
  const dropping = (act) => on(all, (leg) => act(Object.assign(leg, { isDropped: true })));
  const admit = async () => {
    const one = { owner: pick(endpoints), call: newCall(), to: pick(NUMBERS) };
    await one.owner.ask('admissionRequest', one.owner.arq(one.to, one.call));
    admitted.push(one);
  };
  return [
    [10, admit],
    [10, () => admitted.length > 0 && setUp(admitted.pop())],
    [2, () => setUp({ owner: stranger, call: newCall(), to: pick(NUMBERS) })],
    [
      5,
      on(callees, (leg, owner) => owner.ask('admissionRequest', owner.arq('801', { ...leg.call, answerCall: true }))),
    ],
    [2, answer('CallProceeding')],
    [4, answer('Alerting')],
    [8, answer('Connect')],
    [
      3,
      on(callees, (leg) =>
        leg.send('Facility', { reason: { kind: 'callForwarded' }, alternativeAliasAddress: aliases(pick(NUMBERS)) }),
      ),
    ],
    [
      3,
      on(all, (leg, owner) =>
        m.tunnel(leg, [pick([m.olc(1, m.G711, at(owner)), m.ack(1, at(owner)), m.closeChannel(1)])]),
      ),
    ],
    [4, on(all, (leg) => sendServices(leg, transferRequest({ aliases: aliases(pick(NUMBERS)) })))],
    [
      2,
      on(
        all,
        (leg) => m.tunnelled(leg).some((bytes) => m.readH245(bytes).kind === 'terminalCapabilitySet') && obeyPause(leg),
      ),
    ],
    [2, on(all, (leg) => status.send(`RerouteCall ${idOf(leg)} ${pick(['CALLER', 'CALLED'])} ${pick(NUMBERS)}`))],
    [2, on(all, (leg) => status.send(pick([`DisconnectCallId ${idOf(leg)}`, `RouteToAlias 801 - - ${idOf(leg)}`])))],
    [6, dropping((leg) => leg.release(pick([16, 17, 34, 41])))],
    [2, dropping((leg) => leg.drop())],
    [3, on(all, (leg, owner) => owner.id && owner.disengage(leg.call))],
    [2, on(all, (leg, owner) => owner.id && owner.changeBandwidth(leg.call, 640 * below(6)))],
    [1, () => pick(endpoints).unregister()],
    [3, () => pick(endpoints).register()],
    [3, () => lab.advance(pick([100, 600, 3000, 9000]))],
    [1, async () => below(3) > 0 || expect(await gk.reload(configFor(random))).toEqual([])],
  ].flatMap(([weight, action]) => Array(weight).fill(action));
}

const seeds = process.env.MODEL_SEEDS?.split('-').map(Number) ?? [1, 8];

test.each(Array.from({ length: seeds[1] - seeds[0] + 1 }, (_, index) => seeds[0] + index))('seed %i', async (seed) => {
  const [random, lab] = [randomSource(seed), new Lab()];
  const gk = await lab.start(configFor({ below: (count) => count - 1 }), { main: `TotalBandwidth=${BANDWIDTH}` });
  const status = await gk.status();
  const endpoints = [];
  for (const name of ['801', '802', '803']) endpoints.push(await gk.endpoint(name));
  for (const name of ['a', 'b', 'c']) endpoints.push(await gk.endpoint(name, { type: gateway() }));
  const { calls, registrations, events } = gk.zone;
  const held = new Set(registrations.all());
  const ended = [];
  events.on('registered', (registration) => held.add(registration));
  events.on('callEnded', (call) => ended.push(call));
  const idle = () => ({ timers: lab.clock.timers.size, streams: lab.network.streams.size });
  await lab.advance(60_000);
  const before = idle();

  const actions = actionsIn({ lab, gk, status, endpoints, stranger: await gk.stranger('eve') }, random);
  for (let step = 0; step < STEPS; step++) await random.pick(actions)();
  for (const endpoint of endpoints) await endpoint.register();
  await lab.advance(600_000);

  const { routedCalls, queues, pendingAdmissions } = gk.daemon.parts;
  expect([calls.size, routedCalls.size, queues.size, pendingAdmissions.size]).toEqual([0, 0, 0, 0]);
  expect([idle(), m.relayPorts(gk), calls.bandwidthAvailable]).toEqual([before, [], BANDWIDTH]);
  expect(ended.flatMap(({ identity }) => [...calls.withId(identity.callId)])).toEqual([]);
  expect(
    [...held]
      .flatMap(({ activeCalls, prefixCalls }) => [activeCalls, ...(prefixCalls?.values() ?? [])])
      .filter(Boolean),
  ).toEqual([]);

  const lines = status.take();
  const sessions = (event) => lines.filter((line) => line.startsWith(event)).map((line) => line.split(' ')[1]);
  expect([ended.length, sessions('stop1 ').length]).toEqual([calls.counters.total, calls.counters.total]);
  expect(new Set(sessions('stop')).size).toBe(sessions('stop').length);
  expect(sessions('stop')).toEqual(expect.arrayContaining(sessions('start ')));
  expect(calls.counters.successful).toBeGreaterThan(3);
  expect((await status.list('PrintCapacityControlRules')).join()).toContain('vol (cur/max): 0/12');
});
