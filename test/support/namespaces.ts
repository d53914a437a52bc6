import { expect, onTestFinished } from 'vitest';
import { run } from './daemon.js';

let lastNumber = 0;

/** A network namespace with nothing but loopback, removed when the test ends. Needs root. */
export function namespace() {
  const name = `nodegk-${process.pid}-${++lastNumber}`;
  const ip = (line) => expect(run(['ip', ...line.split(' ')])).toMatchObject({ status: 0, stderr: '' });
  ip(`netns add ${name}`);
  onTestFinished(() => ip(`netns delete ${name}`));
  const inside = {
    name,
    ip: (line) => ip(`-n ${name} ${line}`),
    exec: (command) => ['ip', 'netns', 'exec', name, ...command],
  };
  inside.ip('link set lo up');
  return inside;
}

/** Joins two namespaces by a link, and gives each end its addresses. */
export function link(device, ...ends) {
  ends[0][0].ip(`link add ${device} type veth peer name ${device} netns ${ends[1][0].name}`);
  for (const [end, ...subnets] of ends) {
    for (const subnet of subnets) end.ip(`address add ${subnet} dev ${device}${subnet.includes(':') ? ' nodad' : ''}`);
    end.ip(`link set ${device} up`);
  }
}
