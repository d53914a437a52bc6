/** Mutated status commands, HTTP requests and SNMP. Each action is `[weight, action]`. */
import { COMMANDS } from '../../src/admin/status/commands/index.js';
import { idOf } from '../support/call-control.js';
import { NUMBERS } from './call-traffic.js';
import { mutateBytes } from './mutate-bytes.js';
import { mutateText, oddText } from './mutate-text.js';
import { SNMP } from './samples.js';
import { IP, PORT } from './zone-config.js';

/** These name files, or can. The config's fuzzer covers their editing. */
const WRITES_FILES = /setlog|debug.*(set|remove)/is;
/** Sent less often: they end the calls that the other actions need, or take long. */
const SWEEPING = /^(UnregisterAll|ClearCalls|MaintenanceMode|Reload|Exit|DisconnectSession)/;
// biome-ignore format: a table
const PATHS = [
  '/api/calls?q=8&state=connected&offset=0&limit=5', '/api/calls/1', '/api/endpoints?q=8&role=gateway', '/api/endpoints/ID',
  '/api/history?q=8&limit=5', '/api/route?from=800&to=912', '/api/overview', '/api/neighbors', '/api/h320', '/api/trends',
  '/api/warnings', '/api/events?types=registered,callEnded', '/metrics', '/console/app.js', '/api/calls', '/api/endpoints',
];

export async function adminTraffic({ campaign, world, socketsAt }, { peers, legs }) {
  const { random } = campaign;
  const { pick, oneIn, below } = random;
  const ip = '10.5.0.1';
  const sockets = socketsAt(ip);
  const at = (port) => ({ ip: IP.gatekeeper, port });
  /** Undefined if it is refused. */
  const connect = async (port, data = (_chunk) => undefined) => {
    const opening = new Promise((resolve) =>
      sockets.connect(at(port), { ip, port: 0 }, (stream) => {
        const client = stream instanceof Error ? undefined : { stream, isClosed: false };
        client?.stream.attach({ data, closed: () => Object.assign(client, { isClosed: true }) });
        resolve(client);
      }),
    );
    await world.settle();
    return opening;
  };

  const argumentFor = (word) => {
    const [{ leg }, peer] = [pick(legs()) ?? {}, pick(peers)];
    if (word.includes('|')) return argumentFor(pick(word.split('|')));
    if (word === 'CALL_ID') return leg ? idOf(leg) : '-';
    if (word === 'CALL_REF') return leg?.call.callReferenceValue ?? 1;
    if (/ENDPOINT_ID|CALLER_ID/.test(word)) return peer.id ?? '-';
    if (/IP/.test(word)) return pick([peer.ip, peer.signal, IP.gatekeeper]);
    if (/ALIAS|DESTINATION|SOURCE|FROM/.test(word)) return pick(NUMBERS);
    if (/NUMBER|INDEX|^ID|^N$|REASON/.test(word)) return oneIn(2) ? below(9) : pick(NUMBERS);
    if (word === 'MODULE') return pick(['FileAcct', 'SimplePasswordAuth', 'RadAcct']);
    if (word === 'METHOD') return pick(['FacilityForward', 'FacilityRouteCallToMC', 'H.450.2', 'Reroute']);
    return /REGEX|TEXT/.test(word) ? oddText(random) : word;
  };
  let status: Awaited<ReturnType<typeof connect>>;
  const command = async () => {
    const { names, arguments: forms = '' } = pick(COMMANDS);
    const words = pick(forms.split(' | ')).replace('[:PORT]', '').split(' ');
    const given = words.filter((word) => !word.startsWith('[') || oneIn(2));
    const valid = given.map((word) => argumentFor(word.replace(/[[\]]/g, ''))).join(' ');
    const line = Buffer.from(`${pick(names)} ${oneIn(4) ? valid : mutateText(random, valid, NUMBERS)}`);
    const bytes = oneIn(10) ? mutateBytes(random, line) : line;
    if (WRITES_FILES.test(names[0] + bytes.toString().replace(/\W/g, '')) || (SWEEPING.test(names[0]) && !oneIn(8)))
      return;
    if (!status || status.isClosed) status = await connect(PORT.status);
    status?.stream.write(Buffer.concat([campaign.count(bytes), Buffer.from('\r\n')]));
  };

  /** Resolves to what has come once the world has settled. */
  const request = async (path, method = 'GET', edit = (bytes) => bytes) => {
    const chunks = [];
    const client = await connect(PORT.http, (chunk) => chunks.push(chunk));
    const head = `${method} ${path} HTTP/1.1\r\nHost: ${IP.gatekeeper}:${PORT.http}\r\nOrigin: http://${IP.gatekeeper}:${PORT.http}\r\nAuthorization: Basic YTpi\r\n\r\n`;
    client?.stream.write(campaign.count(edit(Buffer.from(head))));
    await world.settle();
    client?.stream.close();
    return Buffer.concat(chunks).toString();
  };
  const anyRequest = () => {
    const path = pick(PATHS).replace('ID', pick(peers).id);
    if (oneIn(3)) return request(path, 'GET', (bytes) => mutateBytes(random, bytes));
    return request(oneIn(3) ? path : mutateText(random, path), pick(['GET', 'GET', 'GET', 'HEAD', 'DELETE']));
  };
  /** Has the history show what was garbled. */
  const readHistory = async () => {
    const id = pick([...(await request('/api/history?limit=5')).matchAll(/"id":"?([\w-]+)/g)])?.[1];
    for (const part of id ? ['', `/messages/${below(6)}`, '/pcap'] : []) await request(`/api/history/${id}${part}`);
  };

  const manager = await socketsAt(IP.servers).openDatagram({ ip: IP.servers, port: 1161 }, () => undefined);
  const snmp = () => {
    const to = at(pick([PORT.snmp, PORT.snmp, PORT.notifications]));
    for (let left = 3; left > 0; left--) manager.send(campaign.count(mutateBytes(random, pick(SNMP), pick(SNMP))), to);
  };
  return {
    actions: [
      [16, command],
      [3, anyRequest],
      [1, readHistory],
      [2, snmp],
    ],
    close() {
      manager.close();
      status?.stream.close();
    },
  };
}
