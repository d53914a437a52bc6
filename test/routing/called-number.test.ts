import { expect, test } from 'vitest';
import { numberOf } from '../../src/zone/station-ids.js';
import { ROUTED, zone } from '../support/lab.js';
import { aliases, gateway, newCall, texts } from '../support/messages.js';

const TRUNKS = '[RasSrv::PermanentEndpoints]\n10.9.0.1=cheap;4\n10.9.0.2=premium;0900\n';
const ONLY_48 = `${TRUNKS}[Gatekeeper::Auth]\nFileIPAuth=required;ARQ\n[FileIPAuth]\nany=allow;48\n`;
const name = (value) => ({ kind: 'h323_ID', value });

/** Where an ARQ for these aliases leads, what is asked for there, and the call's Called-Station-Id. */
async function outcome(config, ...dialled) {
  const { gk, jan } = await zone(config);
  const reply = await jan.route(undefined, { destinationInfo: aliases(...dialled) });
  const [call] = gk.zone.calls.all();
  return call ? [call.route.address.ip, texts(call.route.aliases), numberOf(call.destination)] : reply;
}

test.each([['09001'], [name('09001')], ['10.9.0.2##09001']])(
  'an allowed number does not carry %j past authentication',
  async (second) => {
    expect(await outcome(ONLY_48, '481', second)).toEqual(['10.9.0.1', ['481'], '481']);
  },
);

test('nor to a default gateway that was chosen for a name', async () => {
  const config = ONLY_48.replace(/cheap;4\n.*/, 'cheap;*');
  expect(await outcome(config, 'bob', '481', '09001')).toEqual(['10.9.0.1', ['bob', '481'], '481']);
});

test("a registered endpoint's number is still found in second place", async () => {
  const [, asked] = await outcome(ONLY_48, '481', '801');
  expect(asked).toEqual(['481', '801']);
});

test.each([
  [['481', '09001'], ['09001']],
  [
    ['bob', name('09001')],
    ['bob', '09001'],
  ],
  [['10.9.0.2##09001'], ['09001']],
])('without authentication, %j is billed as the number that the gateway dials', async (dialled, asked) => {
  expect(await outcome(ROUTED + TRUNKS, ...dialled)).toEqual(['10.9.0.2', asked, '09001']);
});

test.each([
  ['10.9.0.2##09001', 'ARJ securityDenial'],
  ['gw.example.com##09001', 'ARJ securityDenial'],
  [name('h323:09001@10.9.0.2'), 'ARJ securityDenial'],
  [{ kind: 'url_ID', value: 'h323:%309001@10.9.0.2' }, 'ARJ securityDenial'],
  ['10.9.0.1##481', '10.9.0.1:1720'],
])('PrefixAuth finds the number in %j', async (dialled, wanted) => {
  const { jan } = await zone(
    `${TRUNKS}[Gatekeeper::Auth]\nPrefixAuth=required\n[PrefixAuth]\n09=deny ip:any\ndefault=allow`,
  );
  expect(await jan.route(dialled)).toBe(wanted);
});

test('a URI that PrefixAuth allows as a whole needs no rule for its number', async () => {
  const rules = '[PrefixAuth]\n10.9.0.1##=allow ip:any\ndefault=deny';
  const { jan } = await zone(`${TRUNKS}[Gatekeeper::Auth]\nPrefixAuth=required\n${rules}`);
  expect(await jan.route('10.9.0.1##481')).toBe('10.9.0.1:1720');
});

test('a Setup that repeats both numbers of its ARQ reaches the gateway with the judged one', async () => {
  const { gk, jan } = await zone(ROUTED + ONLY_48.replace(TRUNKS, ''));
  const trunk = await gk.endpoint('trunk', { type: gateway('4', '0900') });
  const [call, both] = [newCall(), aliases('481', '09001')];
  await jan.route(undefined, { ...call, destinationInfo: both });
  await jan.sendSetup(await jan.connect(call), '09001', { destinationAddress: both });
  const { called, body } = trunk.leg.setup;
  expect([called.digits, texts(body.destinationAddress)]).toEqual(['481', ['481']]);
});
