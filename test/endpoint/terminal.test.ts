import { expect, test } from 'vitest';
import { Terminal } from '../../src/endpoint/terminal.js';
import { Lab, ROUTED, recordingLog } from '../support/lab.js';
import { aliases } from '../support/messages.js';

async function world(config) {
  const lab = new Lab();
  const gk = await lab.start(config);
  const terminal = (name, onCall?) => {
    const ip = lab.newIp();
    return lab.finish(
      Terminal.start({
        sockets: lab.socketsFor([`${ip}/8`]),
        clock: lab.clock,
        log: recordingLog(),
        ip,
        gatekeeper: gk.ras,
        aliases: aliases(name),
        onCall,
      }),
    );
  };
  return { lab, gk, terminal, dial: (caller, name) => lab.finish(caller.dial(aliases(name)[0])) };
}

test.each(['', ROUTED])('two terminals talk until the gatekeeper ends the call, with %j', async (mode) => {
  const { lab, gk, terminal, dial } = await world(
    `${mode}[CallTable]\nIRRFrequency=10\nIRRCheck=1\nDefaultCallDurationLimit=300\n[Gatekeeper::Main]\nTimeToLive=60`,
  );
  const terminals = [await terminal('a'), await terminal('b', (call) => call.answer())];
  const call = await dial(terminals[0], 'b');
  await lab.advance(299_000);
  expect([await call.connected, gk.zone.calls.size]).toEqual([true, 1]);
  await lab.advance(1000);
  expect(await call.ended).toBe(16);
  for (const one of terminals) await lab.finish(one.close());
  expect([gk.zone.registrations.size, lab.network.streams.size]).toEqual([0, 0]);
});

test('each failure says what it was', async () => {
  const { terminal, dial } = await world(ROUTED);
  const [caller] = [await terminal('a'), await terminal('busy')];
  await expect(terminal('a')).rejects.toThrow('cannot register with 10.0.0.1:1719: RRJ duplicateAlias');
  await expect(dial(caller, 'nobody')).rejects.toThrow('the call was not admitted: ARJ calledPartyNotRegistered');
  const call = await dial(caller, 'busy');
  expect([await call.connected, await call.ended]).toEqual([false, 17]);
});
