import { createSocket, type SocketOptions } from 'node:dgram';
import { once } from 'node:events';
import { isIpv6 } from '../protocol/ip.js';
import { BUSY_BUFFER_BYTES, isBacklogFull } from './packet-limits.js';
import type { OpenPacketSocket } from './sockets.js';

/** Throws if the address cannot be had. We only ever send to IP addresses; Node's own lookup would defer each datagram by a tick. */
export async function bindUdp(ip: string, port: number, { reuseAddr = false, isBusy = false }) {
  const family = isIpv6(ip) ? 6 : 4;
  const lookup: SocketOptions['lookup'] = (target, _options, done) => done(null, target, family);
  const socket = createSocket({ type: `udp${family}`, reuseAddr, lookup });
  try {
    const listening = once(socket, 'listening');
    socket.bind(port, ip);
    await listening;
  } catch (error) {
    socket.close();
    throw error;
  }
  try {
    if (isBusy) socket.setRecvBufferSize(BUSY_BUFFER_BYTES);
    if (isBusy) socket.setSendBufferSize(BUSY_BUFFER_BYTES);
  } catch {
    // The BSDs refuse a size over their limit, where Linux lowers it.
  }
  return socket;
}

export const openPacketSocket: OpenPacketSocket = async ({ ip, port }, onPacket, { isBusy }) => {
  const socket = await bindUdp(ip, port, { isBusy });
  // A packet that cannot be sent is lost like any other.
  socket.on('error', () => undefined);
  socket.on('message', onPacket);
  return {
    send(packet, toPort, toIp) {
      const unsent = socket.getSendQueueCount();
      const isFull = unsent > 0 && isBacklogFull(unsent, socket.getSendQueueSize());
      if (isFull || toPort === 0) return false;
      socket.send(packet, toPort, toIp);
      return true;
    },
    close: () => new Promise((resolve) => socket.close(resolve)),
  };
};
