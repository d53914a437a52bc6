import { expect, test } from 'vitest';
import { idOf } from '../support/call-control.js';
import { Lab, ROUTED, zone } from '../support/lab.js';
import { addressText, aliases, newCall, texts, verdict } from '../support/messages.js';

const QUEUES = '[RoutingPolicy]\ndefault=vqueue,explicit,internal\n[CTI::Agents]\nVirtualQueueAliases=sales,help\n';

/** jan's ARQ for `name` waits. `ticket` is how an application names it. */
async function waiting(text = QUEUES, name = 'sales') {
  const world = await zone(text);
  const [status, call] = [await world.gk.status(), newCall()];
  const number = world.jan.send('admissionRequest', world.jan.arq(name, call));
  await world.lab.settle();
  const ticket = `${world.jan.id} ${call.callReferenceValue}`;
  return { ...world, status, call, ticket, reply: () => world.jan.replyTo(number) };
}

test('an ARQ is announced, and RouteToAlias routes it as if that were dialled', async () => {
  const { jan, peter, status, call, ticket, reply } = await waiting();
  expect(status.take()[0].split('|').slice(0, 7)).toEqual([
    ...['RouteRequest', jan.signal, jan.id, String(call.callReferenceValue)],
    ...['sales', 'jan:h323_ID=800:dialedDigits', expect.stringContaining(idOf({ call }))],
  ]);
  expect(reply()).toBeUndefined();
  await status.send(`RouteToAlias peter ${ticket}`);
  expect([addressText(reply().value.destCallSignalAddress), texts(reply().value.destinationInfo)]).toEqual([
    peter.signal,
    ['peter'],
  ]);
});

test.each([
  ['RouteToGateway 4711 10.9.0.1 TICKET', 'ACF', '10.9.0.1:1720'],
  ['rtg - 10.9.0.1:1730 TICKET', 'ACF', '10.9.0.1:1730'],
  ['rta 801 x 0 ID', 'ACF', '10.1.0.2:1720'],
  ['rta nobody TICKET', 'ARJ calledPartyNotRegistered', undefined],
  ['RouteReject TICKET', 'ARJ calledPartyNotRegistered', undefined],
])('%s', async (command, ...expected) => {
  const { status, call, ticket, reply } = await waiting();
  await status.send(command.replace('TICKET', ticket).replace(/ID$/, idOf({ call })));
  expect([verdict(reply()), addressText(reply().value.destCallSignalAddress)]).toEqual(expected);
});

test.each([
  ['VirtualQueuePrefixes=80', '801', true],
  ['VirtualQueueRegex=^p.*r$', 'peter', true],
  ['VirtualQueuePrefixes=81', '801', false],
])('with %s, a call to %s waits: %s', async (line, name, waits) => {
  const { reply } = await waiting(QUEUES + line, name);
  expect(reply() === undefined).toBe(waits);
});

test('a repeated ARQ is announced once, and one without an answer is rejected after RequestTimeout', async () => {
  const { lab, jan, status, ticket, reply } = await waiting(`${QUEUES}RequestTimeout=20`);
  await jan.sendBytes(jan.lastBytes);
  await lab.advance(19_000);
  expect([status.take().length, reply(), jan.got('requestInProgress').length > 0]).toEqual([1, undefined, true]);
  await lab.advance(1000);
  expect(verdict(reply())).toBe('ARJ calledPartyNotRegistered');
  expect(await status.ask(`rta peter ${ticket}`)).toEqual([expect.stringContaining('no such call waits')]);
});

test("a stranger's Setup waits, with a CallProceeding on request, and goes out from the address that is named", async () => {
  const lab = new Lab();
  const gk = await lab.start(`${ROUTED}AcceptUnregisteredCalls=1\n${QUEUES}`, {
    subnets: ['10.0.0.1/8', '172.16.0.1/16'],
  });
  const [status, eve, trunk] = [await gk.status(), await gk.stranger('eve'), await gk.stranger('trunk')];
  const out = await eve.dial('help');
  const [, , callerId, reference] = status.take()[0].split('|');
  await status.send(`SendProceeding ${idOf(out)}`);
  expect(out.names).toEqual(['CallProceeding']);
  expect(await status.ask(`brtg 172.16.0.9 4711 ${trunk.ip} ${callerId} ${reference}`)).toEqual([
    expect.stringContaining('not an address that we listen on'),
  ]);
  await status.send(`BindAndRouteToGateway 172.16.0.1 4711 ${trunk.ip} ${callerId} ${reference}`);
  expect([trunk.leg.setup.called.digits, trunk.leg.stream.remote.ip]).toEqual(['4711', '172.16.0.1']);
});

test('an answer for a caller that has hung up calls nobody', async () => {
  const { gk, peter } = await zone(`${ROUTED}AcceptUnregisteredCalls=1\n${QUEUES}`);
  const status = await gk.status();
  const out = await (await gk.stranger('eve')).dial('help');
  await out.release();
  await status.send(`rta peter - - ${idOf(out)}`);
  expect([peter.legs, gk.zone.calls.size, gk.daemon.parts.queues.size]).toEqual([[], 0, 0]);
});

test("a neighbor's LRQ is announced, and the Setup that follows is not announced again", async () => {
  const { lab, gk, peter } = await zone(
    `${ROUTED}${QUEUES}[RasSrv::Neighbors]\nfar=GnuGk\n[Neighbor::far]\nHost=10.7.0.1`,
  );
  const [status, far] = [await gk.status(), await gk.stranger([], { ip: '10.7.0.1' })];
  const number = far.send('locationRequest', far.lrq('sales', { sourceInfo: aliases('a b|c') }));
  await lab.settle();
  const [, , callerId, reference] = status.take()[0].split('|');
  await status.send(`rta peter ${callerId} ${reference}`);
  expect(verdict(far.replyTo(number))).toBe('LCF');
  await far.dial('sales');
  expect([
    texts(peter.leg.setup.body.destinationAddress),
    status.take().filter((line) => line.startsWith('RouteRequest')),
  ]).toEqual([['peter'], []]);
});
