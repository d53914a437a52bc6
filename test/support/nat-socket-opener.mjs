// Runs inside a network namespace. It opens the sockets that its parent asks for, and hands them over unread.
import { createSocket } from 'node:dgram';
import { connect, createServer } from 'node:net';

const OPENERS = {
  datagram: ({ local }) => [createSocket('udp4').bind(local.port, local.ip), 'listening'],
  listener: ({ local }) => [createServer().listen(local.port, local.ip), 'listening'],
  stream: ({ remote, local }) => [
    connect({ port: remote.port, host: remote.ip, localAddress: local?.ip }).pause(),
    'connect',
  ],
};

process.on('message', ({ id, kind, ...addresses }) => {
  const [socket, readyEvent] = OPENERS[kind](addresses);
  socket.on('error', ({ message }) => process.send({ id, error: message }));
  socket.once(readyEvent, () =>
    process.send({ id }, socket, () => {
      // Sending closes our copy of a connection, but not of the other two, which would go on reading.
      if (kind !== 'stream') socket.close();
      process.send({ id, isReleased: true });
    }),
  );
});
process.on('disconnect', () => process.exit());
