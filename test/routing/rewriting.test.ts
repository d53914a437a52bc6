import { describe, expect, test } from 'vitest';
import { diagnose, ROUTED, zone } from '../support/lab.js';
import { aliases, gateway, newCall, texts } from '../support/messages.js';

/** What a default gateway is asked to dial. */
async function rewritten(config, dialled) {
  const { jan } = await zone(`${config}\n[RasSrv::PermanentEndpoints]\n10.2.0.1=gw;*`);
  const { value } = await jan.admit(dialled);
  return value.rejectReason?.kind ?? texts(value.destinationInfo)?.join() ?? 'unchanged';
}

test.each([
  // The manual's examples.
  ['12345=08765', '12345', '08765'],
  ['0044.......=44.......', '00441234567', '441234567'],
  ['0044.......=44.......', '0044123456', 'unchanged'],
  ['11....11=22....22', '11333311', '22333322'],
  ['11....11=22....22', '110000112345', '220000222345'],
  ['%%%%.=.', '11114858345', '4858345'],
  ['....48=....0048', '111148581234', '11110048581234'],
  ['4.5.6=04.05.06', '415161', '041051061'],
  ['08=18888', '08345718', '18888345718'],
  ['!08=18888', '09345718', '1888809345718'],
  ['!08=18888', '08345718', 'unchanged'],
  ['Fastmatch=08\n0=1', '081', '181'],
  ['Fastmatch=08\n0=1', '091', 'unchanged'],
  // One rule applies: the longest, and a digit before a wildcard.
  ['0=1\n00=2\n2=3', '009', '29'],
  ['0.=1\n05=2', '059', '29'],
  ['!08=1\n0912=2', '09123', '23'],
  ['9=', '9123', '123'],
  ['9=', '9', 'incompleteAddress'],
  // A name is no number, though a number may come as one.
  ['!08=18888\n.=0.', 'bill', 'unchanged'],
  ['+=00', '+4930', '004930'],
])('[RasSrv::RewriteE164] %j turns %s into %s', async (rules, dialled, wanted) => {
  expect(await rewritten(`[RasSrv::RewriteE164]\n${rules}`, dialled)).toBe(wanted);
});

test.each([
  ['bill=033123456', 'bill', '033123456'],
  ['bill=033123456', 'billy', 'unchanged'],
  ['555=room@example.org', '555', 'room@example.org'],
  ['!bill=100', 'anne', '100'],
  ['!bill=100', 'bill', 'unchanged'],
])('[RasSrv::RewriteAlias] %s turns %s into %s', async (rule, dialled, wanted) => {
  expect(await rewritten(`[RasSrv::RewriteAlias]\n${rule}`, dialled)).toBe(wanted);
});

test('RemoveTrailingChar comes first', async () => {
  expect(await rewritten('[RasSrv::ARQFeatures]\nRemoveTrailingChar=#\n[RasSrv::RewriteAlias]\n12=34', '12#')).toBe(
    '34',
  );
});

test('a party number keeps its type, and an endpoint that cannot map aliases is sent none', async () => {
  const { jan } = await zone('[RasSrv::RewriteE164]\n0=49\n[RasSrv::PermanentEndpoints]\n10.2.0.1=gw;49');
  const number = (publicNumberDigits) => ({
    kind: 'partyNumber',
    value: { kind: 'e164Number', value: { publicTypeOfNumber: { kind: 'nationalNumber' }, publicNumberDigits } },
  });
  expect((await jan.admit(number('030'))).value.destinationInfo).toEqual([number('4930')]);
  expect((await jan.admit('030', { canMapAlias: false })).value.destinationInfo).toBeUndefined();
});

describe('[RasSrv::GWRewriteE164]', () => {
  test('gives each gateway its own prefix', async () => {
    const { gk, jan } = await zone(
      '[RasSrv::GWPrefixes]\ngw1=0044\ngw2=0044\n[RasSrv::GWRewriteE164]\ngw1=out=0044=77770044\ngw2=out=0044=88880044',
    );
    for (const name of ['gw1', 'gw2']) await gk.endpoint(name, { type: gateway() });
    const dial = async () => texts((await jan.admit('00441')).value.destinationInfo)[0];
    expect([await dial(), await dial()]).toEqual(['777700441', '888800441']);
  });

  test.each([
    ['gw1=in=00=123400', '0099', '12340099'],
    ['gw1=in=123=321', '12377897', '32177897'],
    ['gw1=out=1=2;in=!5=3', '77', '377'],
  ])('%s turns %s from that gateway into %s', async (rule, dialled, wanted) => {
    const { gk, jan } = await zone(`[RasSrv::PermanentEndpoints]\n10.2.0.1=gw2;*\n[RasSrv::GWRewriteE164]\n${rule}`);
    const gw1 = await gk.endpoint('gw1', { type: gateway() });
    expect([
      texts((await gw1.admit(dialled)).value.destinationInfo),
      (await jan.admit(dialled)).value.destinationInfo,
    ]).toEqual([[wanted], undefined]);
  });

  test('rewrites in three stages, once, whether the Setup has the dialled or the mapped number', async () => {
    const rules =
      '[RasSrv::GWRewriteE164]\ngw1=in=0=550\ngw2=out=440=0\n[RasSrv::RewriteE164]\n55=44\n4=64\n[RasSrv::GWPrefixes]\ngw2=44';
    const { gk } = await zone(`${ROUTED}${rules}`);
    const [gw1, gw2] = [await gk.endpoint('gw1', { type: gateway() }), await gk.endpoint('gw2', { type: gateway() })];
    for (const inSetup of ['0867822', '440867822']) {
      const call = newCall();
      expect(texts((await gw1.admit('0867822', call)).value.destinationInfo)).toEqual(['440867822']);
      await gw1.sendSetup(await gw1.connect(call), inSetup);
    }
    expect(gw2.legs.map(({ setup }) => [setup.called.digits, texts(setup.body.destinationAddress)])).toEqual(
      Array(2).fill(['0867822', ['0867822']]),
    );
  });

  test('applies to a permanent gateway that sends only a Setup', async () => {
    const { gk, peter } = await zone(
      `${ROUTED}AcceptUnregisteredCalls=1\n[RasSrv::PermanentEndpoints]\n10.2.0.1=trunk;0\n[RasSrv::GWRewriteE164]\ntrunk=in=4930=`,
    );
    await (await gk.stranger([], { ip: '10.2.0.1' })).dial('4930801', { sourceCallSignalAddress: undefined });
    expect(peter.leg.setup.called.digits).toBe('801');
  });
});

describe('URIs', () => {
  const DOMAINS = '[Gatekeeper::Main]\nDefaultDomain=gnugk.org,gnugk.de';

  test.each([
    'peter@gnugk.org',
    'peter@GnuGk.DE',
    'h323:peter@gnugk.org',
    'h323:p%65ter@gnugk.org;type=cs',
    'h323:peter',
    '801@10.0.0.1',
    '10.0.0.1##801',
    'gnugk.org##peter',
    { kind: 'email_ID', value: 'peter@gnugk.org' },
    { kind: 'h323_ID', value: 'h323:peter@gnugk.org' },
  ])('%j is our own peter', async (dialled) => {
    const { jan, peter } = await zone(DOMAINS);
    expect(await jan.route(dialled)).toBe(peter.signal);
  });

  test('another domain is not stripped, and a stripped name can be rewritten', async () => {
    const { jan, peter } = await zone(`${DOMAINS}\n[RasSrv::RewriteAlias]\nsales=801`);
    expect([await jan.route('peter@example.org'), await jan.route('sales@gnugk.org')]).toEqual([
      'ARJ calledPartyNotRegistered',
      peter.signal,
    ]);
  });

  test('a registered URI is found in any kind of alias', async () => {
    const { gk, jan } = await zone(DOMAINS);
    const room = await gk.endpoint({ kind: 'email_ID', value: 'room@gnugk.org' });
    expect([await jan.route('room@gnugk.org'), await jan.route('h323:room@gnugk.org')]).toEqual([
      room.signal,
      room.signal,
    ]);
  });

  test('IP##alias calls that alias at that address', async () => {
    const { jan } = await zone();
    expect((await jan.admit('192.0.2.5##1234')).value.destinationInfo).toEqual(aliases('1234'));
    expect([await jan.route('192.0.2.5##1234'), await jan.route('192.0.2.5:1730##a')]).toEqual([
      '192.0.2.5:1720',
      '192.0.2.5:1730',
    ]);
  });
});

test.each([
  ['RasSrv::RewriteE164', '0.=1..'],
  ['RasSrv::RewriteE164', '0!1=2'],
  ['RasSrv::GWRewriteE164', 'gw=sideways=1=2'],
  ['RasSrv::GWRewriteE164', 'gw=in=1'],
  ['Endpoint::RewriteE164', '1.=2'],
])('[%s] %s is an error', async (section, rule) => {
  expect(await diagnose(`[${section}]\n${rule}`)).toEqual([expect.stringMatching(/^2: error: /)]);
});
