import { newCounters } from '../../src/media/relay/messages.js';
import { Switchboard } from '../../src/media/relay/switchboard.js';

/** Runs the relay's threads in the test's own, on its network and its clock. Messages are copied and take a turn. */
export const inlineRelay = (lab, sockets, threads) => (report, died) => {
  const opened = new Set<{ close(): void }>();
  const open = async (local, onPacket) => {
    const socket = await sockets.openDatagram(local, (bytes, { ip, port }) => {
      const lent = Buffer.from(bytes);
      onPacket(lent, { address: ip, port });
      // As the next packet does in a native socket.
      lent.fill(0xee);
    });
    if (running) opened.add(socket);
    else socket.close();
    return {
      send(packet, port, ip) {
        socket.send(Buffer.concat([packet].flat()), { ip, port });
        return true;
      },
      close: async () => opened.delete(socket) && socket.close(),
    };
  };
  let running = true;
  const pass = (message, to) => {
    const copy = structuredClone(message);
    lab.network.later(() => running && to(copy));
  };
  const counters = newCounters();
  // A thread's timers end with it.
  const clock = {
    now: () => lab.clock.now(),
    wallTime: () => lab.clock.wallTime(),
    after: (delayMs, action) => lab.clock.after(delayMs, () => running && action()),
  };
  const switchboard = new Switchboard(open, clock, counters, (message) => pass(message, report));
  const stop = () => {
    running = false;
    for (const socket of opened) socket.close();
    opened.clear();
  };
  threads.push({
    opened,
    crash() {
      stop();
      died('out of memory');
    },
  });
  return { counters, stop, post: (command) => pass(command, (copy) => switchboard.obey(copy)) };
};
