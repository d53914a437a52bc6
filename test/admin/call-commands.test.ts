import { expect, test } from 'vitest';
import { idOf } from '../support/call-control.js';
import { ROUTED, zone } from '../support/lab.js';
import { addressText, verdict } from '../support/messages.js';

async function inCall() {
  const world = await zone(ROUTED);
  const [out, back] = await world.jan.establish(world.peter, '801');
  return { ...world, out, back, status: await world.gk.status() };
}

test('PrintCallInfo and DisconnectCallId take an ID with dashes or spaces', async () => {
  const { lab, gk, out, status } = await inCall();
  await lab.advance(5000);
  expect(await status.list(`PrintCallInfo ${idOf(out).replaceAll('-', ' ')}`)).toEqual(
    expect.arrayContaining([`CallID: ${idOf(out)}`, 'Status: Connected', 'Duration: 5 sec', 'CalledAlias: 801']),
  );
  expect(await status.ask(`DisconnectCallId ${idOf(out)}`)).toContain(`Call id ${idOf(out)} disconnected.`);
  expect([gk.zone.calls.size, await status.ask(`pci ${idOf(out)}`)]).toEqual([0, [`Can't find call id ${idOf(out)}`]]);
});

test("UnregisterEP ends the endpoint's calls and its registration", async () => {
  const { gk, peter, status } = await inCall();
  await status.ask(`UnregisterEP ${peter.id}`);
  expect([gk.zone.calls.size, peter.got('unregistrationRequest').length, gk.zone.registrations.size]).toEqual([
    0, 1, 1,
  ]);
});

test('MaintenanceMode keeps calls, takes nothing new, and sends each endpoint away once it is idle', async () => {
  const { lab, gk, jan, peter, out, status } = await inCall();
  const idle = await gk.endpoint('idle', { rrq: { supportsAltGK: true } });
  expect(await status.ask('MaintenanceMode 10.0.0.9', /MaintenanceMode ON/)).toContain('MaintenanceMode ON 10.0.0.9');
  const [{ alternateGatekeeper }] = idle.got('unregistrationRequest');
  expect(addressText(alternateGatekeeper[0].rasAddress)).toBe('10.0.0.9:1719');
  expect(
    [await idle.register(), await jan.keepAlive(), await jan.admit('801')].map((reply) => verdict(reply).slice(0, 3)),
  ).toEqual(['RRJ', 'RCF', 'ARJ']);
  expect(gk.log.lines).toContainEqual(expect.stringMatching(/RRJ.*maintenance/));
  expect([out.closed, peter.got('unregistrationRequest')]).toEqual([false, []]);
  await out.release();
  await lab.advance(1000);
  expect(gk.zone.registrations.size).toBe(0);
  await status.ask('mm OFF');
  expect(verdict(await idle.register())).toBe('RCF');
});
