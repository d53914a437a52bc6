import { inspect } from 'node:util';
import { describe, expect, it } from 'vitest';
import { identifier } from '../../asn1/compiler/code.js';
import { membersOf, resolve, type Type } from '../../asn1/compiler/model.js';
import { encode } from '../../src/per/index.js';
import { projectTypes } from '../support/asn1-schemas.js';
import { tour } from '../support/asn1-tour.js';
import { dissect, type ShownField } from '../support/asn1-tshark.js';

const SEEDS = [1, 2, 3];

/** Extensions that are newer than Wireshark 4.0's copy of the modules. */
const TOO_NEW = [
  'registrationConfirm.language',
  'locationConfirm.language',
  'dhkeyext',
  'secureChannelExt',
  't38FaxProtocol.sctp',
  'transport.sctp',
  'mediaTransport.sctp',
  'udp-dtls-sctp',
  'tcp-dtls-sctp',
  'sctp-dtls',
  'dtlsSecurityCapability',
  'h2250LogicalChannelAckParameters.multiplePayloadStream',
  'nominalAudioLevel',
  'extendedAudioCapability',
  'extendedDataApplicationCapability',
  'dataChannel',
];

const UNREADABLE = [
  // It gives up at the toBeSigned of a SIGNED.
  ...['cryptoEPCert', 'cryptoGKCert', 'cryptoFastStart', 'cryptoSignedToken', 'certProtectedKey'],
  // It reads INTEGER (1..MAX) as if it had an upper bound.
  'rfc2733Format',
  // It has the samePort of DepFECData in this place.
  'rfc2733Mode.mode.separateStream.samePort',
];

const ROUND_TRIP_DELAY_REQUEST = Buffer.from('090007', 'hex');
const OPEN_NULL_CHANNEL = Buffer.from('00000006040100', 'hex');
const CALL_TRANSFER_IDENTIFY = Buffer.from('0001000001000107', 'hex');

/** Octets that tshark reads as a message in their turn. */
const NESTED_MESSAGES = new Map<string, unknown>([
  ['fastStart', [OPEN_NULL_CHANNEL]],
  ['h245Control', [ROUND_TRIP_DELAY_REQUEST]],
  ['parallelH245Control', [ROUND_TRIP_DELAY_REQUEST]],
  ['returnedFunction', ROUND_TRIP_DELAY_REQUEST],
  ['h4501SupplementaryService', [CALL_TRANSFER_IDENTIFY]],
]);

/** What tshark calls some of our fields, some of the time. */
const OTHER_LABELS = new Map([
  ['dialedDigits', 'dialledDigits'],
  ['callSignaling', 'callSignalling'],
  ['h245Tunneling', 'h245Tunnelling'],
  ['provisionalRespToH245Tunneling', 'provisionalRespToH245Tunnelling'],
  ['releaseCompleteReason', 'reason'],
  ['nonStandard', 'nonStandardData'],
  ['nonStandardIdentifier', 'nonStandard'],
  ['audioData', 'audioMode'],
]);

/** What tshark must show for one member or element. Elements of lists have no name. */
interface Expectation {
  readonly name: string | undefined;
  readonly shows: (field: ShownField) => boolean;
  readonly value: unknown;
}

const colonHex = (bytes: Buffer): string => bytes.toString('hex').replace(/..(?!$)/g, '$&:');

/** Where tshark goes on to read the octets, it shows only their number. */
function showsOctets({ show, value, showname }: ShownField, bytes: Buffer): boolean {
  return show === colonHex(bytes) || value === bytes.toString('hex') || showname.includes(`: ${bytes.length} octet`);
}

function expectations(declared: Type, name: string | undefined, value): Expectation[] {
  const type = resolve(declared);
  const line = (shows: Expectation['shows']): Expectation => ({ name, shows, value });
  switch (type.kind) {
    case 'null':
      return [line(() => true)];
    case 'boolean':
      return [line(({ show }) => show === String(Number(value)) || show.toLowerCase() === String(value))];
    case 'integer':
      return [line(({ show }) => (show.endsWith(' UTC') ? Date.parse(show) / 1000 : Number(show)) === value)];
    case 'objectIdentifier':
    case 'text':
      return [line(({ show }) => show === String(value))];
    case 'enumerated':
      return [line(({ showname }) => showname.includes(`: ${value} (`))];
    case 'octets':
      return [line((field) => showsOctets(field, value))];
    case 'bits':
      return value.length === 0 ? [] : [line((field) => showsOctets(field, value.bytes))];
    case 'list':
      return [
        line(({ show }) => show === String(value.length)),
        ...value.flatMap((element) => expectations(type.element, undefined, element)),
      ];
    case 'sequence': {
      const present = membersOf(type).filter((field) => value[identifier(field.name)] !== undefined);
      return [
        line(() => true),
        ...present.flatMap((field) => expectations(field.type, field.name, value[identifier(field.name)])),
      ];
    }
    case 'choice': {
      const index = membersOf(type).findIndex((member) => identifier(member.name) === value.kind);
      const chosen = membersOf(type)[index];
      return [line(({ show }) => show === String(index)), ...expectations(chosen.type, chosen.name, value.value)];
    }
  }
}

function isNamed({ name: filterName, showname }: ShownField, name: string | undefined): boolean {
  if (!/^h2[234]5\./.test(filterName)) return false;
  const [label] = showname.replace(/^[01. ]+(= )?/, '').split(':');
  return name === undefined || label === name || label === OTHER_LABELS.get(name);
}

/** The first thing that tshark complains of, or fails to show in its turn. */
function disagreement(fields: ShownField[], expected: Expectation[]): string | undefined {
  const complaint = fields.find(({ name }) => name === '_ws.malformed' || name === '_ws.expert');
  if (complaint) return complaint.showname;
  let next = 0;
  for (const { name, shows, value } of expected) {
    const found = fields.findIndex((field, index) => index >= next && isNamed(field, name) && shows(field));
    if (found < 0) return `${name ?? 'an element'} is not shown as ${inspect(value)}`;
    next = found + 1;
  }
  return undefined;
}

/** A Q.931 Facility with nothing but the user-user element. */
function inQ931(userInformation: Buffer): Buffer {
  const length = userInformation.length + 1;
  return Buffer.from([0x08, 0x02, 0x00, 0x01, 0x62, 0x7e, length >> 8, length & 0xff, 0x05, ...userInformation]);
}

const types = await projectTypes();

describe('tshark reads every field as we meant it', () => {
  it.each([
    { top: 'RasMessage', dissector: 'h225.ras', frame: (bytes) => bytes },
    { top: 'H323-UserInformation', dissector: 'q931.over_ip', frame: inQ931 },
    { top: 'MultimediaSystemControlMessage', dissector: 'h245dg', frame: (bytes) => bytes },
  ])('in $top', async ({ top, dissector, frame }) => {
    const [{ type, codec }] = types.filter(({ name }) => name === top);
    const stops = SEEDS.flatMap((seed) =>
      tour(type, seed, { skipped: [...TOO_NEW, ...UNREADABLE], fixed: NESTED_MESSAGES }),
    );
    const packets = await dissect(
      dissector,
      stops.map(({ value }) => frame(encode(codec, value))),
    );
    expect(packets).toHaveLength(stops.length);
    const problems = stops.flatMap(({ path, value }, index) => {
      const problem = disagreement(packets[index], expectations(type, undefined, value));
      return problem ? [`${path}: ${problem}`] : [];
    });
    expect(problems.slice(0, 10)).toEqual([]);
  });
});
