/** Each parser alone. It gives a value that can be passed on, or throws its own error and no other. */
import { deepStrictEqual, ok } from 'node:assert';
import { expect, test } from 'vitest';
import { readMessage } from '../../src/admin/history/reading.js';
import { TelnetReader } from '../../src/admin/status/telnet.js';
import { MalformedSnmp } from '../../src/backends/snmp/ber.js';
import { decodeMessage, decodeScopedPdu, encodeCommunityMessage } from '../../src/backends/snmp/message.js';
import { notificationIn, numberIn } from '../../src/backends/snmp/pdu.js';
import { OperatorError } from '../../src/base/errors.js';
import { decodeText, encodeText } from '../../src/config/encoding.js';
import { classifyLine, splitLines } from '../../src/config/ini.js';
import { decode, encode, PerError } from '../../src/per/index.js';
import { parseAddress, toTransport } from '../../src/protocol/address.js';
import { aliasFromText, parseTypedAlias, withText } from '../../src/protocol/alias.js';
import { AliasAddress, TransportAddress } from '../../src/protocol/generated/h225.js';
import { parseNetwork } from '../../src/protocol/ip.js';
import { signalToJson } from '../../src/protocol/json.js';
import { decodeQ931, encodeQ931, MessageType, Q931Error } from '../../src/protocol/q931.js';
import { summarizeRtcp } from '../../src/protocol/rtcp.js';
import { decodeUserInfo } from '../../src/protocol/signal-message.js';
import { TpktError, TpktReader, tpktFrame } from '../../src/protocol/tpkt.js';
import { parseDialUri } from '../../src/protocol/uri.js';
import { Campaign, TIMEOUT } from './campaign.js';
import { inChunks, mutateBytes } from './mutate-bytes.js';
import { mutateSignal } from './mutate-messages.js';
import { mutateText, ODD_TEXTS } from './mutate-text.js';
import { CARRIED, TYPES, ValueMutator } from './mutate-values.js';
import { RTCP, SCOPED_PDUS, SNMP } from './samples.js';

const MUTANTS_PER_SAMPLE = 50;
const PER_SHARES = {
  RasMessage: 18,
  H323_UserInformation: 14,
  MultimediaSystemControlMessage: 12,
  OpenLogicalChannel: 6,
};
const PER_TYPES = new Set([...Object.keys(PER_SHARES), ...Object.values(CARRIED).flat(), 'ClearToken', 'H235Key']);

const perTarget = (name) => ({
  name: `PER ${name}`,
  percent: PER_SHARES[name] ?? 1,
  sample: (_, values) => values.create(name),
  refusals: [PerError],
  parse: (bytes) => decode(TYPES[name].codec, bytes),
  check(value) {
    const { codec } = TYPES[name];
    const relayed = encode(codec, value);
    ok(encode(codec, decode(codec, relayed)).equals(relayed), 'a relay changes it');
  },
});

function signalSample({ pick }, values) {
  const elements = [
    { code: 0x04, data: Buffer.of(0x88, 0x90, 0xa5) },
    { code: 0x08, data: Buffer.of(0x80, 0x90) },
    { code: 0x70, data: Buffer.from('\x81801', 'latin1') },
    { code: 0x7e, data: Buffer.concat([Buffer.of(5), values.create('H323_UserInformation')]).subarray(0, 0xffff) },
  ];
  return encodeQ931({ type: pick(Object.values(MessageType)), callReference: 7, fromCallee: false, elements });
}

function framesIn(chunks) {
  const [reader, frames] = [new TpktReader(), []];
  for (const chunk of chunks) reader.push(chunk, (frame) => frames.push(frame));
  return frames;
}

function telnetEvents(chunks) {
  const events = [];
  const note = (name) => (bytes?) => events.push(`${name} ${bytes?.toString('hex')}`);
  const reader = new TelnetReader({ line: note('line'), reply: note('reply'), quit: note('quit') });
  for (const chunk of chunks) reader.push(chunk);
  reader.end();
  return events;
}

const INI = '; Zürich\r\n[RoutedMode]\r\nGKRouted = 1\n[EP::漢]\rCapacity=2\n';

/** `parse` may throw `refusals`, or give undefined. `check` sees what it accepts, and may throw nothing. */
const TARGETS = [
  ...[...PER_TYPES].map(perTarget),
  {
    name: 'Q.931',
    percent: 10,
    sample: signalSample,
    mutate: (random, bytes, _, values) =>
      mutateBytes(random, random.oneIn(8) ? mutateSignal(random, values, bytes) : bytes),
    refusals: [Q931Error, PerError],
    parse(bytes) {
      const q931 = decodeQ931(bytes);
      ok(encodeQ931(q931).equals(bytes), 'a relay changes it');
      return { q931, userInfo: decodeUserInfo(q931) };
    },
    check: (message) => JSON.stringify(signalToJson(message)),
  },
  {
    name: "the history's reader",
    percent: 1,
    sample: (random, values) => (random.oneIn(2) ? signalSample(random, values) : values.create('RasMessage')),
    parse: (bytes) => readMessage({ protocol: bytes[0] === 8 ? 'Q.931' : 'RAS', bytes: bytes.toString('latin1') }),
    check: (reading) => [JSON.stringify(reading.decoded()), reading.maskedBytes()],
  },
  {
    name: 'TPKT',
    percent: 4,
    sample: ({ bytes, below }) => Buffer.concat([0, 1, 2].map(() => tpktFrame(bytes(below(12))))),
    refusals: [TpktError],
    parse: (bytes) => framesIn([bytes]),
    check: (frames, bytes, random) => deepStrictEqual(framesIn(inChunks(random, bytes)), frames),
  },
  {
    name: 'RTCP',
    percent: 6,
    sample: ({ pick }) => pick(RTCP),
    parse: summarizeRtcp,
    check: ({ packetsSent = 0, reception }) => ok(Math.min(packetsSent, ...Object.values(reception ?? {})) >= 0),
  },
  {
    name: 'SNMP',
    percent: 6,
    sample: ({ pick }) => pick(SNMP),
    refusals: [MalformedSnmp],
    parse: decodeMessage,
    check: (message) => message.pdu && encodeCommunityMessage(message),
  },
  {
    name: "SNMPv3's scoped PDU",
    percent: 2,
    sample: ({ pick }) => pick(SCOPED_PDUS),
    refusals: [MalformedSnmp],
    parse(bytes) {
      const { pdu } = decodeScopedPdu(bytes);
      return { pdu, name: notificationIn(pdu) };
    },
    check: ({ pdu }) => pdu.bindings.map(({ value }) => numberIn(value)),
  },
  {
    name: 'telnet',
    percent: 1,
    sample: () => Buffer.from('\xff\xfb\x18\xff\xfa\x18\x00vt\xff\xf0Find 8\b801\r\n\xff\xfd\x01r\r\0q', 'latin1'),
    parse: (bytes) => telnetEvents([bytes]),
    check: (events, bytes, random) => deepStrictEqual(telnetEvents(inChunks(random, bytes)), events),
  },
  {
    name: 'INI encodings and lines',
    percent: 2,
    sample: ({ pick, oneIn }) =>
      encodeText({ text: INI, encoding: pick(['utf-8', 'utf-16le', 'utf-16be']), byteOrderMark: oneIn(2) }),
    refusals: [OperatorError],
    parse: decodeText,
    check: ({ text }) => ok(splitLines(text).every((line) => classifyLine(line).kind)),
  },
  {
    name: 'addresses and aliases as text',
    percent: 4,
    sample: ({ pick }) => pick(ODD_TEXTS),
    mutate: (random, text) => mutateText(random, text),
    parse: (text) => [text, parseNetwork(text), parseDialUri({ kind: 'url_ID', value: text })],
    check([text]) {
      const address = parseAddress(text, 1720);
      if (address) encode(TransportAddress, toTransport(address));
      const aliases = [aliasFromText(text), parseTypedAlias(text), withText({ kind: 'h323_ID', value: 'a' }, text)];
      for (const alias of aliases) if (alias) encode(AliasAddress, alias);
    },
  },
];

test.each(TARGETS)('$name', TIMEOUT, ({ name, percent, sample, mutate = mutateBytes, refusals = [], parse, check }) => {
  const campaign = new Campaign(name, percent);
  const { random } = campaign;
  const values = new ValueMutator(random);
  let accepted = 0;
  const attempt = (input) => {
    let value: unknown;
    try {
      value = parse(input);
      if (value === undefined) return;
      accepted++;
      check(value, input, random);
    } catch (error) {
      if (value !== undefined || !refusals.some((kind) => error instanceof kind)) campaign.find(error);
    }
  };
  // Most of the time would go into the stack traces of refusals.
  Error.stackTraceLimit = 4;
  for (let other = sample(random, values); !campaign.isOver; ) {
    const valid = sample(random, values);
    const stop = campaign.stopwatch();
    for (let left = MUTANTS_PER_SAMPLE; left > 0; left--) attempt(campaign.count(mutate(random, valid, other, values)));
    stop();
    other = valid;
  }
  campaign.finish(`${accepted} accepted`);
  expect(accepted).toBeGreaterThan(campaign.inputs / 50);
});
