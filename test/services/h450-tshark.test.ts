import { expect, test } from 'vitest';
import { encode } from '../../src/per/index.js';
import * as h450 from '../../src/protocol/generated/h450.js';
import { encodeApdu, invoke, Operation } from '../../src/protocol/h450.js';
import { dissect } from '../support/asn1-tshark.js';
import { sendServices } from '../support/call-control.js';
import { ROUTED } from '../support/lab.js';
import { mediaCall, tunnel } from '../support/media.js';
import { aliases } from '../support/messages.js';

const at = (name) => ({ destinationAddress: aliases(name) });
/** Not empty, which Wireshark 4.0 misreads. */
const callIdentity = '42';
const initiate = (name) =>
  encodeApdu(
    invoke(7, Operation.callTransferInitiate, encode(h450.CTInitiateArg, { callIdentity, reroutingNumber: at(name) })),
    'rejectAnyUnrecognizedInvokePdu',
  );

async function expectShown(messages, patterns) {
  const packets = await dissect(
    'q931.over_ip',
    messages.map(({ bytes }) => bytes),
  );
  expect(packets.flat().filter(({ name }) => /^_ws\.(malformed|expert)/.test(name))).toEqual([]);
  const shown = packets.map((fields) => fields.map(({ showname }) => showname).join('\n'));
  expect(shown).toEqual(patterns.map((pattern) => expect.stringMatching(pattern)));
}

test('tshark reads what we send in a transfer', async () => {
  const { gk, callee } = await mediaCall(`${ROUTED}EnableH450.2=1`);
  const carl = await gk.endpoint('802');
  await sendServices(callee.leg, initiate('999'));
  await sendServices(callee.leg, encodeApdu(invoke(1, Operation.callTransferInitiate, Buffer.from([0xff]))));
  await sendServices(callee.leg, initiate('802'));
  await tunnel(carl.leg, undefined, 'Alerting');
  await expectShown(
    [...callee.leg.received.slice(1), carl.leg.setup],
    [
      /returnError.*invokeId: 7.*invalidReroutingNumber/s,
      /reject.*mistypedArgument/s,
      /returnResult.*invokeId: 7/s,
      /clearCallIfAnyInvokePduNotRecognized.*callTransferSetup.*callIdentity: 42.*transferringNumber.*peter/s,
    ],
  );
});

test("tshark reads each of H.450.2's arguments", async () => {
  const { caller, callee } = await mediaCall(ROUTED);
  const argumentExtension = {
    kind: 'nonStandardData',
    value: { nonStandardIdentifier: { kind: 'object', value: '2.999.3' }, data: Buffer.from('x') },
  };
  const shared = { argumentExtension, redirectionNumber: at('803'), redirectionInfo: 'Desk' };
  const subaddress = { subaddressInformation: Buffer.from([0x12]), oddCountIndicator: true };
  const cases = [
    [
      'callTransferInitiate',
      h450.CTInitiateArg,
      { callIdentity, reroutingNumber: { ...at('801'), remoteExtensionAddress: aliases('77')[0] } },
      'reroutingNumber.*801.*remoteExtensionAddress.*77',
    ],
    [
      'callTransferActive',
      h450.CTActiveArg,
      { connectedAddress: at('802'), connectedInfo: 'Carl' },
      'connectedAddress.*802.*connectedInfo: Carl',
    ],
    [
      'callTransferComplete',
      h450.CTCompleteArg,
      { endDesignation: 'secondaryEnd', callStatus: 'alerting' },
      'secondaryEnd.*803.*Desk.*callStatus: alerting',
    ],
    ['callTransferUpdate', h450.CTUpdateArg, {}, 'redirectionNumber.*803.*redirectionInfo: Desk'],
    [
      'subaddressTransfer',
      h450.SubaddressTransferArg,
      { redirectionSubaddress: { kind: 'userSpecifiedSubaddress', value: subaddress } },
      'subaddressInformation: 12.*oddCountIndicator: True',
    ],
  ];
  for (const [name, codec, fields] of cases)
    await sendServices(caller.leg, encodeApdu(invoke(1, Operation[name], encode(codec, { ...shared, ...fields }))));
  await expectShown(
    callee.leg.received.slice(1),
    cases.map(([name, , , shown]) => new RegExp(`${name}.*${shown}.*2\\.999\\.3`, 's')),
  );
});
