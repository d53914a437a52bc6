import { expect, test } from 'vitest';
import { ROUTED, zone } from '../support/lab.js';
import { aliases, texts, transport, verdict } from '../support/messages.js';

const FORWARDING = `${ROUTED}ForwardOnFacility=1\n`;
const forwardTo = (name) => ({ reason: { kind: 'callForwarded' }, alternativeAliasAddress: aliases(name) });

test('by default the caller is told of a forwarding', async () => {
  const { jan, peter } = await zone(ROUTED);
  const out = await jan.dial('801');
  await peter.leg.send('Facility', forwardTo('desk'));
  expect(out.names).toEqual(['Facility']);
});

test('with ForwardOnFacility the call moves on, and the forwarder is out of it', async () => {
  const { gk, jan, peter } = await zone(FORWARDING);
  const desk = await gk.endpoint('900');
  const out = await jan.dial('801');
  await peter.admitAnswer(out.call);
  await peter.leg.send('Facility', forwardTo('900'));
  expect([verdict(await peter.disengage(out.call)), verdict(await desk.admitAnswer(out.call))]).toEqual(['DCF', 'ACF']);
  await desk.leg.send('Connect');
  expect([out.names, peter.leg.closed, desk.leg.setup.called.digits]).toEqual([['Connect'], true, '900']);
  expect(gk.zone.registrations.all().map(({ activeCalls }) => activeCalls)).toEqual([1, 0, 1]);
});

test('[RoutingPolicy::OnFacility] decides where it may go', async () => {
  const { gk, jan, peter } = await zone(`${FORWARDING}[RoutingPolicy::OnFacility]\ndefault=internal`);
  const outside = await gk.stranger('outside');
  const out = await jan.dial('801');
  await peter.leg.send('Facility', { ...forwardTo('x'), alternativeAddress: transport(outside.signal) });
  expect([out.ending, outside.legs]).toEqual(['ReleaseComplete 20 calledPartyNotRegistered', []]);
  await gk.reload(FORWARDING);
  await jan.dial('801');
  await peter.leg.send('Facility', { ...forwardTo('x'), alternativeAddress: transport(outside.signal) });
  expect(texts(outside.leg.setup.body.destinationAddress)).toEqual(['x']);
});

test('an endpoint that forwards to itself is stopped', async () => {
  const { jan, peter } = await zone(FORWARDING);
  const out = await jan.dial('801');
  for (let round = 0; round < 10 && !out.closed; round++) await peter.leg.send('Facility', forwardTo('801'));
  expect([out.ending, peter.legs.length]).toEqual(['ReleaseComplete 25 hopCountExceeded', 6]);
});

test('once media is agreed, only the caller can follow it', async () => {
  const { jan, peter } = await zone(FORWARDING);
  const out = await jan.dial('801');
  await peter.leg.send('Alerting', { fastStart: [Buffer.from('x')] });
  await peter.leg.send('Facility', forwardTo('800'));
  expect(out.names).toEqual(['Alerting', 'Facility']);
});
