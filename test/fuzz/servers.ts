/** The servers that a gatekeeper asks. Their answers are damaged, but signed and numbered so that they are read. */
import dns from 'dns-packet';
import { cisco, integer, replyTo } from '../backends/radius-server.js';
import { ituEntity, Status } from '../support/h320-tables.js';
import { snmpDevice } from '../support/snmp.js';
import type { Campaign } from './campaign.js';
import { mutateBytes } from './mutate-bytes.js';
import { mutateText } from './mutate-text.js';
import { IP } from './zone-config.js';

// biome-ignore format: a table
const GRANTS = [
  [103, 'h323-return-code=0'], [102, 'h323-credit-time=30'], [101, 'h323-credit-amount=12.50'], [110, 'h323-currency=EUR'],
  [109, 'h323-billing-model=1'], [106, 'h323-redirect-number=801;912'], [107, 'h323-redirect-ip-address=10.1.0.2:1720'],
  [1, 'h323-ivr-in=terminal-alias:801,peter;'], [1, 'h323-ivr-in=codec-disable:g729;'], [1, 'h323-ivr-in=proxy:1'],
];
const RECORDS = {
  A: () => '10.1.0.2',
  AAAA: () => '::1',
  SRV: (odd) => ({ target: odd('host.test').slice(0, 60), port: 1720 }),
  NAPTR: (odd) => ({
    ...{ order: 1, preference: 1, flags: odd('u').slice(0, 9), services: 'E2U+h323', replacement: 'host.test' },
    regexp: odd('!^\\+?(.*)$!h323:\\1@host.test!').slice(0, 80),
  }),
};

export async function startServers(campaign: Campaign, sockets, clock) {
  const { random } = campaign;
  const { oneIn, pick } = random;
  const odd = (text) => (oneIn(3) ? mutateText(random, text) : text);
  const damaged = (bytes) => (oneIn(3) ? campaign.count(mutateBytes(random, bytes)) : bytes);
  const serve = (port, answer) =>
    sockets.openDatagram({ ip: IP.servers, port }, (bytes, from, socket?) => {
      const reply = answer(bytes);
      if (reply) (socket ?? opened[port]).send(reply, from);
    });
  const radius = (request) => {
    const grant = ([type, text]) => cisco([type, odd(text).slice(0, 80)]);
    const attributes = damaged(Buffer.concat([grant(pick(GRANTS)), grant(pick(GRANTS)), integer(27, 60)]));
    const code = request[0] === 1 ? 'accept' : 'recorded';
    return (
      request.length >= 20 &&
      replyTo(request, code, { attributes: [attributes.subarray(0, 3000)], signedWith: 'shared' })
    );
  };
  const resolver = (query) => {
    const { id, questions } = dns.decode(query);
    const answers = questions.map((asked) => ({ ...asked, ttl: 5, data: RECORDS[asked.type](odd) }));
    return damaged(dns.encode({ id, type: 'response', questions, answers }));
  };
  const opened = { 1812: await serve(1812, radius), 1813: await serve(1813, radius), 53: await serve(53, resolver) };
  const lab = { clock, socketsFor: () => sockets };
  if (!clock) return;
  const device = await snmpDevice(lab, IP.servers, ituEntity(1, { status: Status.connected }));
  device.edit = (bytes) => (oneIn(3) ? damaged(bytes) : bytes);
}
