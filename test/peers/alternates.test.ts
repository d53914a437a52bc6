import { describe, expect, test } from 'vitest';
import { FORWARDED_COPY, vendorData } from '../../src/peers/vendor-data.js';
import { diagnose, Lab, zone } from '../support/lab.js';
import { addressText, newCall, transport, verdict } from '../support/messages.js';

const main = (lines) => `[Gatekeeper::Main]\n${lines}\n`;
const SPARE = 'AlternateGKs=1.2.3.4:1719:false:120:GnuGk';
const shown = (list) =>
  list?.map((one) =>
    [addressText(one.rasAddress), one.needToRegister, one.priority, one.gatekeeperIdentifier].join(' ').trim(),
  );

test.each([
  ['1.2.3.4:1719:false:120:GnuGk', ['1.2.3.4:1719 false 120 GnuGk']],
  ['1.2.3.4:1719;false;120;GnuGk', ['1.2.3.4:1719 false 120 GnuGk']],
  [
    '1.2.3.4;1719;false;120;Gnu Gk, 2001:db8::1;1719;true;3',
    ['1.2.3.4:1719 false 120 Gnu Gk', '[2001:db8::1]:1719 true 3'],
  ],
  [
    '1.2.3.4:1719:0:1:A;5.6.7.8:1719:1:2:B,[2001:db8::1]:1719:1:3',
    ['1.2.3.4:1719 false 1 A', '5.6.7.8:1719 true 2 B', '[2001:db8::1]:1719 true 3'],
  ],
])('AlternateGKs=%s is listed only to those who support it', async (value, wanted) => {
  const { jan } = await zone(main(`AlternateGKs=${value}`));
  const replies = [
    await jan.discover({ supportsAltGK: true }),
    await jan.register({ supportsAltGK: true }),
    await jan.discover(),
    await jan.register(),
  ];
  expect(replies.map((reply) => shown(reply.value.alternateGatekeeper))).toEqual([
    wanted,
    wanted,
    undefined,
    undefined,
  ]);
});

test.each(['AlternateGKs=1.2.3.4:1719', 'AlternateGKs=1.2.3.4:1719:false:200', 'RedirectGK=sometimes', 'SendTo=1.2.3'])(
  '%s is an error',
  async (line) => {
    expect(await diagnose(main(line))).toEqual([expect.stringMatching(/^2: error: /)]);
  },
);

describe('RedirectGK', () => {
  const redirection = (reply) => [verdict(reply), reply.value.altGKInfo?.altGKisPermanent];

  test.each(['temporary', 'permanent'])('=%s turns away all that is new, and lets calls finish', async (mode) => {
    const { gk, jan, peter } = await zone();
    const [idle, call] = [await gk.endpoint('idle'), newCall()];
    await jan.admit('801', call);
    await gk.reload(main(`${SPARE}\nRedirectGK=${mode}`));
    const refused = [await jan.discover(), await idle.keepAlive(), await idle.register(), await jan.admit('801')];
    expect(refused.map(redirection)).toEqual(
      ['GRJ', 'RRJ', 'RRJ', 'ARJ'].map((name) => [`${name} resourceUnavailable`, mode === 'permanent']),
    );
    expect([await peter.admitAnswer(call), await jan.keepAlive(), await jan.disengage(call)].map(verdict)).toEqual([
      'ACF',
      'RCF',
      'DCF',
    ]);
  });

  test('with limits turns away the endpoint or call that would exceed them', async () => {
    const { gk, jan } = await zone(main(`${SPARE}\nRedirectGK=Endpoints > 2 | Calls > 1`));
    expect(redirection(await (await gk.stranger('third')).register())).toEqual(['RRJ resourceUnavailable', false]);
    expect([await jan.register(), await jan.admit('801'), await jan.admit('801')].map(verdict)).toEqual([
      'RCF',
      'ACF',
      'ARJ resourceUnavailable',
    ]);
  });
});

describe('SendTo', () => {
  async function pair() {
    const lab = new Lab();
    const config = (other) => main(`SendTo=${other}\nSkipForwards=${other}\nTimeToLive=60`);
    const [primary, spare] = [await lab.start(config('10.0.0.2')), await lab.start(config('10.0.0.1'))];
    return { lab, primary, spare, jan: await primary.endpoint('jan'), peter: await primary.endpoint('peter') };
  }

  test('lets an endpoint go on at the alternate without registering', async () => {
    const { lab, spare, jan, peter } = await pair();
    for (let minute = 0; minute < 4; minute++) {
      await lab.advance(50_000);
      for (const endpoint of [jan, peter]) await endpoint.keepAlive();
    }
    expect(new Set(jan.inbox.map(({ from }) => from))).toEqual(new Set(['10.0.0.1:1719']));
    jan.gatekeeper = spare;
    expect([await jan.route('peter'), verdict(await jan.keepAlive())]).toEqual([peter.signal, 'RCF']);
  });

  test('carries each kind of unregistration, and the alternate says nothing to the endpoint', async () => {
    const { lab, primary, spare, jan, peter } = await pair();
    const silent = await primary.endpoint('silent');
    await jan.unregister();
    await (await primary.status()).ask('UnregisterAlias peter');
    expect(spare.zone.registrations.all().map(({ name }) => name)).toEqual(['silent']);
    await lab.advance(200_000);
    expect([
      spare.zone.registrations.size,
      [...peter.inbox, ...silent.inbox].filter(({ from }) => from.startsWith('10.0.0.2')),
    ]).toEqual([0, []]);
  });

  test('leaves the copies in place when the primary stops', async () => {
    const { primary, spare } = await pair();
    await primary.stop();
    expect(spare.zone.registrations.size).toBe(2);
  });

  test("a stranger's mark does not let it speak for another address", async () => {
    const { gk, jan } = await zone();
    const mallory = await gk.stranger('bank');
    const nonStandardData = vendorData(FORWARDED_COPY, Buffer.alloc(0));
    expect(verdict(await mallory.register({ nonStandardData, callSignalAddress: [transport('192.0.2.9')] }))).toBe(
      'RRJ invalidCallSignalAddress',
    );
    expect(verdict(await mallory.unregister({ nonStandardData, endpointIdentifier: jan.id }))).toBe(
      'URJ securityDenial',
    );
  });
});

test('an assigned gatekeeper is found by alias prefix or by IP, and the rest are its alternates', async () => {
  const rules =
    '[RasSrv::AssignedGatekeeper]\n01234=192.0.2.1:1719\n01234=192.0.2.2\n[RasSrv::AssignedGKs]\n^195\\.71\\.(129|131)\\.[0-9]+$=192.0.2.3:1800';
  const { gk, jan } = await zone(rules);
  const assigned = async (endpoint, supportsAssignedGK = true) => {
    const { assignedGatekeeper, alternateGatekeeper = [] } = (await endpoint.discover({ supportsAssignedGK })).value;
    return assignedGatekeeper && shown([assignedGatekeeper, ...alternateGatekeeper]);
  };
  const byAlias = await gk.stranger({ kind: 'h323_ID', value: '012345' });
  expect(await assigned(byAlias)).toEqual(['192.0.2.1:1719 true 0', '192.0.2.2:1719 true 1']);
  expect(await assigned(await gk.stranger('x', { ip: '195.71.131.7' }))).toEqual(['192.0.2.3:1800 true 0']);
  expect([await assigned(jan), await assigned(byAlias, false)]).toEqual([undefined, undefined]);
});
