import { expect } from 'vitest';
import { fromTransport } from '../../src/protocol/address.js';
import { ElementCode, setElement } from '../../src/protocol/q931.js';
import { tpktFrame } from '../../src/protocol/tpkt.js';
import { HTTP, httpClient } from './http-client.js';
import { zone } from './lab.js';
import { fastStart, forward, G711, h245, olc, tunnel } from './media.js';
import { newCall, transport } from './messages.js';

/** "jan > ARQ" came from jan, and "jan < ACF" went to it. A note is its text. */
export const ladderOf = ({ steps, parties }) =>
  steps.map((step) =>
    step.kind === 'note'
      ? step.text
      : `${parties[step.party].name} ${step.direction === 'sent' ? '<' : '>'} ${step.name}`,
  );

/** The call history of a Lab gatekeeper, through its API. */
export function historyOf(lab, gk) {
  const http = httpClient(lab, gk);
  const read = async (path) => {
    const response = await http.get(`/api/history${path}`);
    expect(response.status).toBe(200);
    return response;
  };
  const list = async (query = '') => (await read(query)).json;
  const latest = async () => (await read(`/${(await list()).items[0].id}`)).json;
  return {
    http,
    list,
    latest,
    pcap: async (id) => (await read(`/${id}/pcap`)).body,
    /** Every message of a call. */
    async decoded({ id, steps }) {
      const messages = [];
      for (const { kind, index } of steps)
        if (kind === 'message') messages.push((await read(`/${id}/messages/${index}`)).json);
      return messages;
    },
  };
}

export async function watchedZone(text = '', options = {}) {
  const world = await zone(`${text}\n${HTTP}`, options);
  return { ...world, history: historyOf(world.lab, world.gk) };
}

/** A call from jan to peter with H.245 on connections of its own. Resolves to a function that sends on jan's. */
export async function callWithH245({ lab, jan, peter }) {
  const idle = { data: () => undefined, closed: () => undefined };
  const theirs = { ip: peter.ip, port: 4000 };
  await lab.socketsFor([`${peter.ip}/32`]).listen(theirs, (stream) => stream.attach(idle));
  const out = await jan.dial('801');
  await tunnel(peter.leg, undefined, 'Connect', { h245Address: transport(theirs) }, false);
  const stream = await lab.finish(
    new Promise((resolve) =>
      lab
        .socketsFor([`${jan.ip}/32`])
        .connect(fromTransport(out.last.body.h245Address), { ip: jan.ip, port: 0 }, (made) => {
          made.attach(idle);
          resolve(made);
        }),
    ),
  );
  return (bytes) => {
    stream.write(tpktFrame(bytes));
    return lab.settle();
  };
}

export const SECRETS = {
  password: 'open-sesame',
  hash: Buffer.from('sixteen-byte-mac'),
  key: Buffer.from('the-media-key'),
  pin: '73914',
};

/** A call with a credential in each place that can hold one. Resolves once they have all been sent. */
export async function callWithSecrets(world) {
  const { jan, peter } = world;
  const { password, hash, key, pin } = SECRETS;
  const token = { algorithmOID: '1.2.840.113549.2.5', paramS: {}, hash: { length: 128, bytes: hash } };
  const credentials = {
    tokens: [
      { tokenOID: '1.2.840.113548.10.1.2.1', generalID: 'jan', timeStamp: 1_700_000_000, password, challenge: hash },
    ],
    cryptoTokens: [{ kind: 'cryptoEPPwdHash', value: { alias: jan.aliases[0], timeStamp: 1_700_000_000, token } }],
  };
  const where = { session: 1, rtcp: `${jan.ip}:5001` };
  const sync = { encryptionSync: { synchFlag: 96, h235Key: key } };
  const call = newCall();
  await jan.admit('801', { ...call, ...credentials, integrityCheckValue: { algorithmOID: '1.2.3', icv: token.hash } });
  const out = await jan.connect(call);
  await jan.sendSetup(out, '801', { ...credentials, fastStart: fastStart(forward(1, G711, where, sync)) });
  await tunnel(peter.leg, undefined, 'Connect');
  const terminalLabel = { mcuNumber: 1, terminalNumber: 2 };
  await tunnel(out, [
    olc(2, G711, where, sync),
    h245('indication', 'userInput', { kind: 'alphanumeric', value: pin }),
    h245('response', 'conferenceResponse', {
      kind: 'passwordResponse',
      value: { terminalLabel, password: Buffer.from(password) },
    }),
  ]);
  await out.send('Information', {}, (q931) => setElement(q931, ElementCode.keypad, Buffer.from(pin)));
  return out;
}

/** Each secret as the bytes and the hex in which it could show. */
export function secretsIn(bytes) {
  const { password, hash, key, pin } = SECRETS;
  const forms = [Buffer.from(password), Buffer.from(password, 'utf16le').swap16(), hash, key, Buffer.from(pin)];
  return forms
    .flatMap((form) => [form, form.toString('hex')])
    .filter((form) => bytes.includes(form))
    .map(String);
}
