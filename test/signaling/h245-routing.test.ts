import { expect, test } from 'vitest';
import { fromTransport } from '../../src/protocol/address.js';
import { tpktFrame } from '../../src/protocol/tpkt.js';
import { ROUTED, zone } from '../support/lab.js';
import { addressText, transport } from '../support/messages.js';

async function callWithH245(lines, offered = '10.1.0.2:5555') {
  const world = await zone(`${ROUTED}${lines}`);
  const { lab, jan, peter } = world;
  const heard = { caller: [], callee: [] };
  const record = (side, stream) =>
    stream.attach({
      data: (chunk) => heard[side].push(chunk.subarray(4).toString()),
      closed: () => heard[side].push('closed'),
    });
  await lab.socketsFor([`${peter.ip}/32`]).listen({ ip: peter.ip, port: 5555 }, (stream) => {
    record('callee', stream);
    stream.write(tpktFrame(Buffer.from('from the callee')));
  });
  const out = await jan.dial('801');
  for (const name of ['Alerting', 'Connect'])
    peter.leg.stream.write(tpktFrame(peter.leg.encode(name, { h245Address: transport(offered) })));
  await peter.leg.send('Information');
  const connectFrom = async (ip) => {
    lab.socketsFor([`${ip}/32`]).connect(fromTransport(out.received[1].body.h245Address), undefined, (stream) => {
      record('caller', stream);
      stream.write(tpktFrame(Buffer.from(`from ${ip}`)));
    });
    await lab.settle();
  };
  return { ...world, out, heard, connectFrom };
}

test('without H245Routed the address passes untouched', async () => {
  const { out } = await callWithH245('');
  expect(addressText(out.received[1].body.h245Address)).toBe('10.1.0.2:5555');
});

test('with it the connection passes through one port of ours, in order, and closes with the call', async () => {
  const { lab, jan, out, heard, connectFrom } = await callWithH245('H245Routed=1\nH245PortRange=30000-30999');
  expect(out.received.map(({ name, body }) => [name, addressText(body.h245Address)])).toEqual([
    ['Alerting', '10.0.0.1:30000'],
    ['Connect', '10.0.0.1:30000'],
    ['Information', undefined],
  ]);
  await connectFrom(jan.ip);
  await out.release();
  expect(heard).toEqual({ caller: ['from the callee', 'closed'], callee: [`from ${jan.ip}`, 'closed'] });
  expect([lab.network.streams.size, lab.network.listeners.has('10.0.0.1:30000')]).toEqual([0, false]);
});

test("a stranger cannot take the caller's place", async () => {
  const { jan, heard, connectFrom } = await callWithH245('H245Routed=1');
  await connectFrom('10.9.9.9');
  await connectFrom(jan.ip);
  expect(heard.callee).toEqual([`from ${jan.ip}`]);
});

test.each(['10.0.0.1:7000', '127.0.0.1:22'])('an offer of %s is taken out', async (offered) => {
  const { out } = await callWithH245('H245Routed=1', offered);
  expect([out.names.length, out.received[1].body.h245Address]).toEqual([3, undefined]);
});
