// Runs inside a network namespace, on the built product.
//   probe.mjs discover LOCAL_IP TARGET:PORT      prints where the GCF came from, and the RAS address in it
//   probe.mjs call LOCAL_IP GATEKEEPER:PORT      registers two terminals, and prints whether their call connects
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { Logger } from '../../dist/daemon/logger.js';
import { systemEnvironment } from '../../dist/daemon/process.js';
import { Terminal } from '../../dist/endpoint/terminal.js';
import { decode, encode } from '../../dist/per/index.js';
import { formatAddress, fromTransport, parseAddress, toTransport } from '../../dist/protocol/address.js';
import { RasMessage } from '../../dist/protocol/generated/h225.js';

const [action, ip, targetText] = process.argv.slice(2);
const target = parseAddress(targetText, 1719);
setTimeout(() => process.exit(1), 15_000);

if (action === 'discover') {
  const socket = createSocket('udp4').bind(0, ip);
  await once(socket, 'listening');
  socket.setBroadcast(true);
  socket.setMulticastInterface(ip);
  const rasAddress = toTransport({ ip, port: socket.address().port });
  const value = {
    requestSeqNum: 1,
    protocolIdentifier: '0.0.8.2250.0.4',
    rasAddress,
    endpointType: { mc: false, undefinedNode: false },
  };
  setInterval(() => socket.send(encode(RasMessage, { kind: 'gatekeeperRequest', value }), target.port, target.ip), 200);
  const [bytes, from] = await once(socket, 'message');
  console.log(from.address, formatAddress(fromTransport(decode(RasMessage, bytes).value.rasAddress)));
} else {
  const environment = { ...systemEnvironment(new Logger()), ip, gatekeeper: target };
  const [a, b] = ['a', 'b'].map((name) => ({ kind: 'h323_ID', value: `${name}-${process.pid}` }));
  const caller = await Terminal.start({ ...environment, aliases: [a] });
  await Terminal.start({ ...environment, aliases: [b], onCall: (call) => call.answer() });
  console.log((await (await caller.dial(b)).connected) ? 'connected' : 'failed');
}
process.exit(0);
