/** Messages at the size limit of their carrier, which grow when they are rewritten. Chance seldom hits these. */
import { describe, expect, test } from 'vitest';
import { decodeQ931, ElementCode, setElement } from '../../src/protocol/q931.js';
import { decodeUserInfo, encodeSignal } from '../../src/protocol/signal-message.js';
import { zone } from '../support/lab.js';
import * as m from '../support/media.js';
import { aliases, newCall, TERMINAL, transport, verdict } from '../support/messages.js';

const MAX_PAYLOAD = 65_531;
const REWRITING = `${m.PROXIED}[RoutedMode]\nAcceptUnregisteredCalls=1\nActivateFailover=1\nScreenDisplayIE=a longer name\n[RasSrv::RewriteE164]\n1=80${'1'.repeat(100)}\n[RasSrv::GWPrefixes]\npeter=80\n[RewriteCLI]\nin:any=8=${'4'.repeat(100)}\n[RasSrv::PermanentEndpoints]\n10.1.0.2=peter,801;80`;

/** Pads it with an extension that we relay unread. */
function filled(bytes) {
  const q931 = decodeQ931(bytes);
  const userInfo = decodeUserInfo(q931);
  const padded = (size) => {
    userInfo.h323_uu_pdu.$unknown = [{ index: 40, value: Buffer.alloc(size) }];
    return encodeSignal({ q931, userInfo });
  };
  return padded(60_000 + MAX_PAYLOAD - padded(60_000).length);
}

async function expectNothingLeft({ lab, gk, jan }) {
  for (const stream of [...lab.network.streams]) stream.close();
  await lab.advance(60_000);
  expect([gk.zone.calls.size, m.relayPorts(gk), verdict(await jan.keepAlive())]).toEqual([0, [], 'RCF']);
}

describe('no fault is logged, and nothing is left, after', () => {
  const setup = {
    ...{
      sourceInfo: TERMINAL,
      activeMC: false,
      conferenceGoal: { kind: 'create' },
      callType: { kind: 'pointToPoint' },
    },
    destinationAddress: aliases('801'),
  };

  test.each([
    ['on its way out', {}],
    ['past its element on its way out', { destinationAddress: aliases('1') }],
    ['past its element on its way in', { sourceAddress: aliases('8') }],
  ])('a full Setup that grows %s', async (_, fields) => {
    const world = await zone(REWRITING);
    const leg = await (await world.gk.stranger()).connect(newCall());
    await leg.sendBytes(filled(leg.encode('Setup', { ...setup, ...fields })));
    expect(leg.names).toEqual(['ReleaseComplete']);
    await expectNothingLeft(world);
  });

  test.each([
    [
      'Connect',
      {
        h245Address: transport('10.1.0.2:6000'),
        fastStart: m.answers({ rtp: '10.1.0.2:5000', rtcp: '10.1.0.2:5001' }),
      },
    ],
    ['Alerting', {}],
    ['Facility', { reason: { kind: 'startH245' }, h245Address: transport('10.1.0.2:6000') }],
    ['ReleaseComplete', {}],
  ])('a full %s', async (name, fields) => {
    const world = await zone(REWRITING);
    await world.jan.dial('801', { fastStart: m.offers({ rtp: '10.1.0.1:5000', rtcp: '10.1.0.1:5001' }) });
    const display = (q931) => setElement(q931, ElementCode.display, Buffer.from('x'));
    await world.peter.leg.sendBytes(filled(world.peter.leg.encode(name, fields, display)));
    await expectNothingLeft(world);
  });

  test.each([
    ['calledPartyNumber', '1'],
    ['callingPartyNumber', '8'],
  ])('a full %s that a rule makes longer', async (name, prefix) => {
    const world = await zone(REWRITING);
    const leg = await (await world.gk.stranger()).connect(newCall());
    const data = Buffer.from(`\x81${prefix}`.padEnd(255, '2'), 'latin1');
    const fields = { ...setup, ...(prefix === '1' && { destinationAddress: undefined }) };
    await leg.send('Setup', fields, (q931) => setElement(q931, ElementCode[name], data));
    await expectNothingLeft(world);
  });
});
