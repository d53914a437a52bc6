import { expect, test } from 'vitest';
import {
  feature,
  featureIn,
  flagParameter,
  listedFeature,
  numberParameter,
  parameter,
  parameterOf,
} from '../../src/protocol/h460.js';
import { addressText } from '../support/messages.js';
import { natZone } from '../support/nat-lab.js';
import { offering } from '../support/nat-phone.js';

const ENABLED = 'EnableH46018=1\nH46018NoNat=0\nEnableH46023=1\nH46023STUN=10.0.0.9,198.51.100.9:3479\n';
const INTERNAL = '[Proxy]\nInternalNetwork=10.0.0.0/8\n';
const NAT_TYPES = { cone: 2, symmetric: 5 };
const STRATEGIES = { 1: 'noAssistance', 2: 'localMaster', 3: 'remoteMaster', 6: 'fullProxy', 7: 'sameNat' };

const yes = (id) => parameter(id, { kind: 'bool', value: true });

/** `kind` is open, plain (open, and without H.460.23), or the type of its NAT. */
async function phoneOf(kind, name, { lab, gk }, site, abilities = [yes(1)]) {
  if (kind === 'plain') return lab.phone(name, gk);
  const features = [feature(23, ...abilities), feature(24)];
  if (kind === 'open') return lab.phone(name, gk, { features });
  const phone = await site.phone(name, gk, { method: 'h46018', features });
  await phone.ras.keepAlive(offering(feature(23, parameter(6, { kind: 'number8', value: NAT_TYPES[kind] }))));
  return phone;
}

/** What the caller and the callee are told, and whether the media passes through us. */
async function instructions({ lab, gk }, caller, callee) {
  const { confirm } = await caller.dial(callee.name);
  await lab.advance(0);
  const told = [featureIn(confirm, 24), listedFeature(callee.calls[0].setup, 24)];
  return [...told.map((one) => STRATEGIES[numberParameter(one, 8)]), gk.zone.calls.all()[0].media.proxied];
}

test('an endpoint behind a NAT is given the STUN server on its side of us, and one that is not, none', async () => {
  const zone = await natZone(ENABLED + INTERNAL);
  const given = ({ confirm }) => {
    const detection = featureIn(confirm, 23);
    return [flagParameter(detection, 3), addressText(parameterOf(detection, 5)?.content.value)];
  };
  expect(given(await phoneOf('cone', 'a', zone, zone.site))).toEqual([true, '198.51.100.9:3479']);
  expect(given(await phoneOf('cone', 'b', zone, zone.lab.site('10.5.5.5')))).toEqual([true, '10.0.0.9:3478']);
  expect(given(await phoneOf('open', 'c', zone))).toEqual([false, undefined]);
});

test('without EnableH46023, nothing is offered and the media is proxied', async () => {
  const zone = await natZone('EnableH46018=1\nH46023STUN=198.51.100.9');
  const caller = await phoneOf('cone', 'a', zone, zone.site);
  expect(featureIn(caller.confirm, 23)).toBeUndefined();
  expect(await instructions(zone, caller, await phoneOf('open', 'b', zone))).toEqual([undefined, undefined, true]);
});

test.each([
  ['open', 'open', '', ['noAssistance', 'noAssistance', false]],
  ['open', 'symmetric', '', ['localMaster', 'remoteMaster', false]],
  ['symmetric', 'open', '', ['remoteMaster', 'localMaster', false]],
  ['cone', 'symmetric', '', ['localMaster', 'remoteMaster', false]],
  ['symmetric', 'cone', '', ['remoteMaster', 'localMaster', false]],
  ['cone', 'plain', '', ['localMaster', undefined, false]],
  ['symmetric', 'plain', '', ['fullProxy', undefined, true]],
  ['symmetric', 'symmetric', '', ['fullProxy', 'fullProxy', true]],
  ['plain', 'symmetric', '', [undefined, 'fullProxy', true]],
  ['open', 'open', '[Proxy]\nProxyAlways=1', ['fullProxy', 'fullProxy', true]],
])('%s calls %s, with %j', async (from, to, text, expected) => {
  const zone = await natZone(ENABLED + text);
  const [caller, callee] = [await phoneOf(from, 'a', zone, zone.site), await phoneOf(to, 'b', zone, zone.lab.site())];
  expect(await instructions(zone, caller, callee)).toEqual(expected);
});

test.each([
  [[yes(1), yes(2)], 'sameNat'],
  [[yes(1)], 'fullProxy'],
])('behind one NAT, Annex A is used if both have it (%#)', async (abilities, strategy) => {
  const zone = await natZone(ENABLED);
  const caller = await phoneOf('cone', 'a', zone, zone.site, [yes(1), yes(2)]);
  const callee = await phoneOf('cone', 'b', zone, zone.site, abilities);
  expect(await instructions(zone, caller, callee)).toEqual([strategy, strategy, true]);
});
