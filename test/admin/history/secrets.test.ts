import fc from 'fast-check';
import { expect, test } from 'vitest';
import { readMessage } from '../../../src/admin/history/reading.js';
import { callWithH245, callWithSecrets, SECRETS, secretsIn, watchedZone } from '../../support/history.js';
import { ROUTED, zone } from '../../support/lab.js';
import { G711, olc } from '../../support/media.js';

test('no credential is in the decoded form or the pcap, and who signed stays readable', async () => {
  const world = await watchedZone(ROUTED);
  const { history, peter } = world;
  await callWithSecrets(world);
  const onTheWire = Buffer.concat([world.jan.lastBytes, ...peter.leg.received.map(({ bytes }) => bytes)]);
  expect(secretsIn(onTheWire)).toHaveLength(5);
  const call = await history.latest();
  const messages = await history.decoded(call);
  expect(secretsIn(Buffer.from(JSON.stringify([call, messages])))).toEqual([]);
  expect(secretsIn(await history.pcap(call.id))).toEqual([]);
  expect(messages[0].decoded.admissionRequest.tokens).toEqual([
    {
      tokenOID: '1.2.840.113548.10.1.2.1',
      generalID: 'jan',
      timeStamp: 1_700_000_000,
      password: '***',
      challenge: '***',
    },
  ]);
});

test('nor is a key in the log at trace level 5', async () => {
  const world = await zone(ROUTED);
  const { log } = world.gk;
  Object.assign(log, { traces: () => true, trace: (_, line) => log.lines.push(line) });
  await callWithSecrets(world);
  const { lines } = log;
  expect(lines.join()).toContain('"h235Key":"***"');
  expect(secretsIn(Buffer.from(lines.join()))).toEqual([]);
});

test('nor one from a separate H.245 connection, even in a message that cannot be read', async () => {
  const world = await watchedZone(`${ROUTED}H245Routed=1\n`);
  const send = await callWithH245(world);
  const open = olc(
    2,
    G711,
    { session: 1, rtcp: '10.1.0.1:5001' },
    { encryptionSync: { synchFlag: 96, h235Key: SECRETS.key } },
  );
  await send(open);
  await send(Buffer.concat([open.subarray(0, 4), Buffer.alloc(3, 0xff), SECRETS.key]));
  const call = await world.history.latest();
  expect(call.steps.map(({ name }) => name)).toEqual(
    expect.arrayContaining(['openLogicalChannel g711Alaw64k', 'unreadable message']),
  );
  expect(secretsIn(Buffer.from(JSON.stringify(await world.history.decoded(call))))).toEqual([]);
  expect(secretsIn(await world.history.pcap(call.id))).toEqual([]);
});

test('whatever a peer sent can be shown, and its masked form read again', async () => {
  const world = await watchedZone(ROUTED);
  await callWithSecrets(world);
  const samples = [
    ['RAS', world.jan.lastBytes],
    ['H.245', olc(2, G711, { session: 1, rtcp: '10.1.0.1:5001' })],
    ...world.peter.leg.received.map(({ bytes }) => ['Q.931', bytes]),
  ];
  const changes = fc.array(fc.tuple(fc.nat(), fc.nat(255)), { maxLength: 3 });
  fc.assert(
    fc.property(fc.constantFrom(...samples), changes, ([protocol, original], edits) => {
      const bytes = Buffer.from(original);
      for (const [at, value] of edits) bytes[at % bytes.length] = value;
      const reading = readMessage({ protocol, bytes: bytes.toString('latin1') });
      const masked = reading.maskedBytes();
      expect(reading.decoded()).toBeTypeOf('object');
      if (masked) expect(readMessage({ protocol, bytes: masked.toString('latin1') }).decoded().error).toBeUndefined();
    }),
    { numRuns: 400, seed: 1 },
  );
});
