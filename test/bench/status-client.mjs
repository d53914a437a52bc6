import { connect } from 'node:net';
import { LOOPBACK } from './driver.mjs';

/** Resolves to the number of endpoints that the status port has listed. */
export async function listRegistrations(server) {
  const socket = connect(server.statusPort, LOOPBACK).setEncoding('latin1');
  socket.write('PrintAllRegistrations\r\n');
  let [listed, rest, hasBegun] = [0, '', false];
  for await (const text of socket) {
    const lines = (rest + text).split('\n');
    rest = lines.pop();
    for (const line of lines) {
      hasBegun ||= line.startsWith('AllRegistrations');
      if (hasBegun && line.startsWith('RCF|')) listed++;
      if (hasBegun && line.startsWith('Number of Endpoints')) return listed;
    }
  }
  throw new Error('the status port closed in the middle of its list');
}
