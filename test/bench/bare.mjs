// node bare.mjs KIND ARGUMENT: the least that Node can do for each load. It reads nothing, and prints its ports.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { connect, createServer } from 'node:net';
import { setPriority } from 'node:os';

const LOOPBACK = '127.0.0.1';

async function portOf(socket) {
  await once(socket, 'listening');
  return socket.address().port;
}

function pass(from, to) {
  from.on('data', (chunk) => to.write(chunk));
  from.on('end', () => to.end());
  from.on('error', () => to.destroy());
}

const SERVERS = {
  echo() {
    const socket = createSocket('udp4', (packet, from) => socket.send(packet, from.port, from.address));
    return [portOf(socket.bind(0, LOOPBACK))];
  },

  /** Passes each connection on to `callee`. */
  calls(callee) {
    const server = createServer({ noDelay: true }, (caller) => {
      const onward = connect({ host: callee.ip, port: callee.port, noDelay: true });
      pass(caller, onward);
      pass(onward, caller);
    });
    return [portOf(server.listen(0, LOOPBACK))];
  },

  /** One socket for each pair of addresses, which passes packets between the two. */
  media(pairs) {
    try {
      // That of our relay's threads. It changes how many packets each wake-up finds.
      setPriority(-14);
    } catch {
      // Then ours cannot have it either.
    }
    const lookup = (ip, _options, done) => done(null, ip, 4);
    return pairs.map(([a, b]) => {
      const socket = createSocket({ type: 'udp4', lookup }, (packet, from) => {
        const to = from.address === a.ip ? b : a;
        socket.send(packet, to.port, to.ip);
      });
      const port = portOf(socket);
      socket.bind(0, LOOPBACK);
      return port;
    });
  },
};

const [kind, argument] = process.argv.slice(2);
console.log(JSON.stringify(await Promise.all(SERVERS[kind](JSON.parse(argument)))));
