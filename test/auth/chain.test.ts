import { writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { diagnose, Lab, ROUTED, zone } from '../support/lab.js';
import { aliases, newCall, verdict } from '../support/messages.js';
import { scratchFolder } from '../support/scratch.js';

const DENIED = 'RRJ securityDenial';
const OPEN = '[RoutedMode]\nGKRouted=1\nAcceptUnregisteredCalls=1\n';
const auth = (...rules) => `[Gatekeeper::Auth]\n${rules.join('\n')}\n`;
const registers = async (gk, names, options = {}) => verdict(await (await gk.stranger(names, options)).register());

describe('the chain', () => {
  // AliasAuth says ok, fail and next to these three. FileIPAuth then says ok or fail.
  test.each([
    ['optional', 'allow', [true, false, true]],
    ['optional', 'reject', [false, false, false]],
    ['required', 'allow', [true, false, false]],
    ['required', 'reject', [false, false, false]],
    ['sufficient', 'allow', [true, false, false]],
    ['sufficient', 'reject', [true, false, false]],
    ['alternative', 'allow', [true, false, true]],
    ['alternative', 'reject', [true, false, false]],
  ])('%s, before a module that says %s', async (control, second, expected) => {
    const sections = `[RasSrv::RRQAuth]\ngood=allow\nbad=deny\n[FileIPAuth]\nany=${second}`;
    const gk = await new Lab().start(auth(`AliasAuth=${control}`, 'FileIPAuth=required;RRQ') + sections);
    const verdicts = [await registers(gk, 'good'), await registers(gk, 'bad'), await registers(gk, 'unknown')];
    expect(verdicts.map((one) => one === 'RCF')).toEqual(expected);
  });

  test('default=reject shuts the ways in, wherever it stands, and lets an endpoint that is in finish', async () => {
    const rules = auth('default=reject', 'AliasAuth=alternative;RRQ', 'PrefixAuth=alternative;ARQ');
    const { gk, jan, peter } = await zone(
      `${OPEN}${rules}[RasSrv::RRQAuth]\njan=allow\npeter=allow\n[PrefixAuth]\n80=allow ipv4:ALL`,
    );
    const eve = await gk.stranger('eve');
    expect([verdict(await eve.discover()), verdict(await eve.register()), await jan.route('peter')]).toEqual([
      'GCF',
      DENIED,
      'ARJ securityDenial',
    ]);
    expect((await eve.dial('801')).ending).toBe('ReleaseComplete 21 securityDenied');
    const [out] = await jan.establish(peter, '801');
    expect([verdict(await jan.disengage(out.call)), verdict(await jan.unregister())]).toEqual(['DCF', 'UCF']);
  });

  test('a default with events is for those alone', async () => {
    const { jan } = await zone(auth('default=reject;GRQ,URQ,IRQ'));
    expect([verdict(await jan.discover()), verdict(await jan.unregister()), await jan.route('jan')]).toEqual([
      'GRJ securityDenial',
      'URJ securityDenial',
      jan.signal,
    ]);
    expect(await jan.ask('infoRequest', { callReferenceValue: 0 })).toBeUndefined();
  });

  test.each([
    ['AliasAuht=required', '2: error: AliasAuht: there is no such module (did you mean AliasAuth?)'],
    ['LuaAuth=required', '2: error: LuaAuth: nodegk lacks this GnuGk module, and will not run without it'],
    [
      'AliasAuth=needed',
      '2: error: AliasAuth: expected one of optional, required, sufficient, alternative, not "needed"',
    ],
    ['AliasAuth=required;RQQ', expect.stringMatching(/^2: error: AliasAuth: expected one of GRQ, .* not "RQQ"/)],
    ['AliasAuth=required;RRQ,ARQ', '2: warning: AliasAuth: ARQ is ignored: the module handles only RRQ'],
    ['SimplePasswordAuth=required;RRQ,IRR', '2: warning: SimplePasswordAuth: IRR is ignored: nodegk has no such event'],
    ['default=maybe', expect.stringMatching(/^2: error: default: expected one of allow/)],
  ])('%s', async (line, message) => expect(await diagnose(auth(line))).toEqual([message]));

  test("a rejection is one line, in which a peer's text cannot pass for an address", async () => {
    const gk = await new Lab().start(auth('AliasAuth=required'));
    await registers(gk, 'x" ip=10.9.9.9\nauth rejected:');
    expect(gk.log.lines.filter((line) => line.startsWith('auth '))).toEqual([
      'auth rejected: ip=10.1.0.1 port=1719 request=RRQ module=AliasAuth user="x\\" ip=10.9.9.9\\nauth rejected:" cause="no alias has a rule"',
    ]);
  });

  test('a flood of rejections is not a flood of lines', async () => {
    const lab = new Lab();
    const gk = await lab.start(auth('default=reject'));
    const eve = await gk.stranger('eve');
    const logged = () => gk.log.lines.filter((line) => line.startsWith('auth rejected')).length;
    for (let count = 0; count < 250; count++) await eve.register();
    expect(logged()).toBe(200);
    await lab.advance(1000);
    await eve.register();
    expect(logged()).toBe(201);
  });

  test('Reload AuthConfig takes the rules and their sections, and GetAuthInfo counts', async () => {
    const { gk } = await zone();
    await gk.reload(`${auth('AliasAuth=required')}[RasSrv::RRQAuth]\nann=allow\n[RasSrv::RewriteE164]\n1=2`, 'Auth');
    expect([await registers(gk, 'ann'), await registers(gk, 'eve')]).toEqual(['RCF', DENIED]);
    const status = await gk.status();
    expect(await status.list('gai aliasauth')).toEqual(['Accepted: 1, rejected: 0, undecided: 1, errors: 0', ';']);
    expect(await status.ask('GetAuthInfo RadAuth')).toEqual(['RadAuth module not found']);
  });
});

describe('AliasAuth', () => {
  test.each([
    ['jan=sigip:10.1.0.1:1720', 'jan', 'RCF'],
    ['JAN=sigip:10.1.0.1', 'jan', 'RCF'],
    ['jan=sigip:10.1.0.1:1721', 'jan', DENIED],
    ['jan=sigaddr:.*ipAddress .* ip = .* 0a 01 00 01 .*port = 1720.*', 'jan', 'RCF'],
    ['jan=sigaddr:.*ipAddress .* ip = .* 0a 01 00 02 .*port = 1720.*', 'jan', DENIED],
    ['jan=sigaddr:^10\\.1\\. & sigaddr::1720$', 'jan', 'RCF'],
    ['jan=allow & deny', 'jan', DENIED],
    ['default=confirm', 'jan', 'RCF'],
    ['800=allow\ndefault=reject', ['jan', '800'], 'RCF'],
    ['jan=allow\nboss=sigip:10.7.7.7', ['jan', 'boss'], DENIED],
  ])('%j for %j', async (rules, names, expected) => {
    expect(
      await registers(await new Lab().start(`${auth('AliasAuth=required')}[RasSrv::RRQAuth]\n${rules}`), names),
    ).toBe(expected);
  });

  test('an additive RRQ is no way around it', async () => {
    const gk = await new Lab().start(`${auth('AliasAuth=required')}[RasSrv::RRQAuth]\njan=allow\nboss=deny`);
    const jan = await gk.endpoint('jan');
    expect(verdict(await jan.keepAlive({ additiveRegistration: true, terminalAlias: aliases('boss') }))).toBe(DENIED);
  });

  test('a bad rule is an error', async () => {
    expect(await diagnose('[RasSrv::RRQAuth]\njan=sigpi:1.2.3.4')).toEqual([
      expect.stringMatching(/^2: error: jan: expected allow, deny/),
    ]);
  });
});

describe('FileIPAuth', () => {
  const LIST =
    '[FileIPAuth]\n10.1.1.240=reject\n10.1.1.0/24=allow\n10.1.2.0/255.255.255.0=allow;48,49,44\nany=reject\n';

  test('the smallest network decides, on the rewritten number', async () => {
    const gk = await new Lab().start(`${OPEN}${auth('FileIPAuth=required')}${LIST}[RasSrv::RewriteE164]\n00=`);
    const callee = await gk.endpoint(['4812', '331'], { ip: '10.1.1.7' });
    expect([await registers(gk, 'a', { ip: '10.1.1.240' }), await registers(gk, 'b', { ip: '10.1.3.1' })]).toEqual([
      DENIED,
      DENIED,
    ]);
    expect(verdict(await (await gk.stranger('c')).discover())).toBe('GRJ securityDenial');
    const trunk = await gk.stranger('trunk', { ip: '10.1.2.9' });
    expect([(await trunk.dial('331')).ending, (await trunk.dial('004812')).ending, callee.legs.length]).toEqual([
      'ReleaseComplete 21 securityDenied',
      undefined,
      1,
    ]);
    expect(verdict(await trunk.register())).toBe('RCF');
    expect([(await trunk.dial('331')).ending, gk.zone.calls.size]).toEqual(['ReleaseComplete 21 securityDenied', 1]);
  });

  test('an included file is read again at a reload, and one that is missing is an error', async () => {
    const path = join(scratchFolder(), 'list.ini');
    const config = `${auth('FileIPAuth=required;RRQ')}[FileIPAuth]\ninclude=${path}\n10.1.1.9=reject`;
    expect(await diagnose(config)).toEqual([expect.stringMatching(/^4: error: include: .*list\.ini/)]);
    writeFileSync(path, LIST);
    const gk = await new Lab().start(config);
    expect([await registers(gk, 'a', { ip: '10.1.1.8' }), await registers(gk, 'b', { ip: '10.1.1.9' })]).toEqual([
      'RCF',
      DENIED,
    ]);
    writeFileSync(path, '[FileIPAuth]\n10.1.1.0/24=alow');
    expect(await gk.reload()).toEqual([expect.stringContaining('list.ini:2: error')]);
    writeFileSync(path, '[FileIPAuth]\n*=reject');
    await gk.reload();
    expect(await registers(gk, 'c', { ip: '10.1.1.10' })).toBe(DENIED);
  });
});

describe('PrefixAuth', () => {
  const GATEWAY = '[RasSrv::PermanentEndpoints]\n10.9.0.1=gw;0,1,5,8\n';
  const MANUAL = `[PrefixAuth]
555=deny ipv4:10.0.0.0/27|allow ipv4:0/0
5555=allow ipv4:10.168.1.1|deny ipv4:10.168.1.0/255.255.255.0
86=deny !ipv4:10.16.0.0/24
09=deny alias:^(188884|x).*
ALL=allow ipv4:ALL
`;

  test.each([
    ['10.0.0.9', 'jan', '5551', false],
    ['10.0.0.40', 'jan', '5551', true],
    ['10.0.0.9', 'jan', '55551', false],
    ['10.168.1.1', 'jan', '55551', true],
    ['10.168.1.2', 'jan', '55551', false],
    ['10.16.0.5', 'jan', '861', true],
    ['10.17.0.5', 'jan', '861', false],
    ['10.1.0.1', '1888841', '091', false],
    ['10.1.0.1', '1888851', '091', true],
  ])("the manual's example: %s as %s calls %s", async (ip, name, number, isAllowed) => {
    const gk = await new Lab().start(auth('PrefixAuth=required') + MANUAL + GATEWAY);
    expect(await (await gk.endpoint(name, { ip })).route(number)).toBe(
      isAllowed ? '10.9.0.1:1720' : 'ARJ securityDenial',
    );
  });

  test.each([
    ['allow ipv4:0/0|deny ipv4:10.1.0.9', false],
    ['deny ipv4:10.0.0.0/8|allow ipv4:10.1.0.0/255.255.0.0', true],
    ['allow ipv4:ALL|deny !ipv4:10.2.0.0/16', false],
    ['allow ipv4:10.1.0.9|deny alias:^j', false],
    ['allow alias:^j|deny alias:^jan$', true],
    ['deny ipv4:10.1.0.0/24|allow ipv4:10.1.0.0/24', false],
  ])('in %s an alias counts first, then the smallest network', async (clauses, isAllowed) => {
    const gk = await new Lab().start(`${auth('PrefixAuth=required')}[PrefixAuth]\n5=${clauses}\n${GATEWAY}`);
    expect(await (await gk.endpoint('jan', { ip: '10.1.0.9' })).route('51')).toBe(
      isAllowed ? '10.9.0.1:1720' : 'ARJ securityDenial',
    );
  });

  const BARRED = `${auth('PrefixAuth=required')}[PrefixAuth]\n09=deny alias:.\ndefault=allow\n${GATEWAY}`;

  test('a barred number is reached by no second alias, rewrite, claimed name or LRQ', async () => {
    const { jan } = await zone(`${BARRED}[RasSrv::RewriteE164]\n77=09`);
    const asked = [
      await jan.route(undefined, { destinationInfo: aliases('nobody', '091') }),
      await jan.route('771'),
      await jan.route('091', { srcInfo: [] }),
    ];
    expect(asked).toEqual(Array(3).fill('ARJ securityDenial'));
    expect(verdict(await jan.locate('091', { endpointIdentifier: jan.id }))).toBe('LRJ securityDenial');
  });

  test('nor by a Setup that differs from its ARQ, or by forwarding', async () => {
    const { jan, peter } = await zone(`${ROUTED}ForwardOnFacility=1\n${BARRED}`);
    const call = newCall();
    await jan.route('801', call);
    const stray = await jan.connect(call);
    await jan.sendSetup(stray, '091');
    const forwarded = await jan.dial('801');
    await peter.leg.send('Facility', { reason: { kind: 'callForwarded' }, alternativeAliasAddress: aliases('091') });
    expect([stray.ending, forwarded.ending]).toEqual(Array(2).fill('ReleaseComplete 21 securityDenied'));
  });
});

describe('CapacityControl', () => {
  const config = (rules) =>
    `${OPEN}${auth('CapacityControl=required;Setup')}[Gatekeeper::Acct]\nCapacityControl=required;start,stop\n[CapacityControl]\n${rules}`;
  const FULL = 'ReleaseComplete 34 gatewayResources';

  async function accepted(caller, number) {
    let calls = 0;
    while (calls < 6 && (await caller.dial(number)).ending !== FULL) calls++;
    return calls;
  }

  test.each([
    ['ip:10.1.0.0/24=2\nip:any=4', 2],
    ['ip:10.2.0.0/24=2\nip:any=4\nh323id:trunk=1', 4],
    ['h323id:trunk=1\ncli:1001=3', 1],
    ['%r1% cli:1001=3\n%r2% cli:1001=^8(01|02) 2', 2],
    ['%r1% cli:1001=3\n%r2% cli:1001=^48(50|51) 2', 3],
    ['cli:1002=0', 6],
  ])('%j allows %i calls', async (rules, expected) => {
    const { gk } = await zone(config(rules));
    expect(await accepted(await gk.stranger(['trunk', '1001']), '801')).toBe(expected);
  });

  test('a place is freed however the call ends, and counts outlast a reload', async () => {
    const { gk, lab, jan, peter } = await zone(config('h323id:jan=2'));
    const status = await gk.status();
    const volume = async () => (await status.list('printcc')).find((line) => line.includes('vol ('));
    const [first] = await jan.establish(peter, '801');
    await jan.dial('801');
    expect([(await jan.dial('801')).ending, await volume()]).toEqual([FULL, '    pfx: *, vol (cur/max): 2/2']);
    expect(gk.log.lines.filter((line) => line.startsWith('auth '))).toEqual([
      expect.stringMatching(/^auth limited: ip=10\.1\.0\.1 /),
    ]);
    await gk.reload(config('h323id:jan=3'), 'CapacityControl');
    expect(await volume()).toMatch('2/3');
    await first.drop();
    expect(await volume()).toMatch('1/3');
    await lab.advance(200_000);
    jan.id = undefined;
    await jan.dial('nobody');
    expect(await volume()).toMatch('0/3');
  });
});
