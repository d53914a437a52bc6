import { readdirSync } from 'node:fs';
import { describe, expect, onTestFinished, test } from 'vitest';
import { describeError } from '../../src/base/errors.js';
import { isSupportedSystem } from '../../src/net/linux/libc.js';
import { nativePacketSockets } from '../../src/net/linux/packet-socket.js';
import { SocketAddresses } from '../../src/net/linux/socket-addresses.js';
import { ThreadDescriptors } from '../../src/net/linux/thread-descriptors.js';
import { openPacketSocket } from '../../src/net/system-packets.js';
import { eventually, freePort, LOOPBACK, run } from '../support/daemon.js';

const KINDS = { node: () => openPacketSocket, ...(isSupportedSystem() && { native: nativePacketSockets }) };

/** Gives a function that opens sockets of one kind, which note what they hear. */
function sockets(kind) {
  const descriptors = new ThreadDescriptors();
  const open = KINDS[kind](descriptors);
  onTestFinished(() => descriptors.closeAll());
  return async ({ port = 0, isBusy = false, onPacket = () => undefined } = {}) => {
    const at = { ip: LOOPBACK, port: port || (await freePort()) };
    const heard = [];
    const note = (packet, from) => {
      heard.push([packet.toString('latin1'), `${from.address}:${from.port}`]);
      onPacket(packet);
    };
    const socket = await open(at, note, { isBusy, dscp: 0 });
    let closing: Promise<void> | undefined;
    const close = () => {
      closing ??= socket.close();
      return closing;
    };
    onTestFinished(close);
    return { ...at, heard, close, send: (packet, to) => socket.send(packet, to.port, to.ip) };
  };
}

describe.each(Object.keys(KINDS))('%s sockets', (kind) => {
  test("exchange packets of any size with Node's own, and tell their source", async () => {
    const [ours, theirs] = [await sockets(kind)(), await sockets('node')()];
    const packets = [1400, 0, 1, 65_507].map((size) => Buffer.alloc(size).map((_, at) => at * 7 + size));
    for (const packet of packets) expect([ours.send(packet, theirs), theirs.send(packet, ours)]).toEqual([true, true]);
    const from = ({ port }) => packets.map((packet) => [packet.toString('latin1'), `${LOOPBACK}:${port}`]);
    await eventually(() => [ours.heard, theirs.heard]).toEqual([from(theirs), from(ours)]);
  });

  test.each([false, true])('pass a burst on in its order, behind a prefix (busy: %s)', async (isBusy) => {
    const open = sockets(kind);
    const [sender, receiver] = [await open(), await open()];
    const middle = await open({ isBusy, onPacket: (packet) => middle.send([Buffer.from('>'), packet], receiver) });
    const texts = Array.from({ length: 100 }, (_, index) => String(1000 - index ** 2));
    for (const text of texts) sender.send(Buffer.from(text), middle);
    await eventually(() => receiver.heard.map(([text]) => text)).toEqual(texts.map((text) => `>${text}`));
  });

  test('go on after sending to port 0, to the other family, and to a closed port', async () => {
    const open = sockets(kind);
    const [sender, receiver, gone] = [await open(), await open(), await open()];
    await gone.close();
    expect(sender.send(Buffer.from('a'), { ip: LOOPBACK, port: 0 })).toBe(false);
    for (const to of [{ ip: '::1', port: receiver.port }, gone]) sender.send(Buffer.from('b'), to);
    sender.send(Buffer.from('c'), receiver);
    await eventually(() => receiver.heard).toEqual([['c', `${LOOPBACK}:${sender.port}`]]);
  });

  test('refuse a port that is taken, and give it back when closed', async () => {
    const open = sockets(kind);
    const first = await open();
    const error = await open({ port: first.port }).catch((failure) => failure);
    expect([error.code, describeError(error)]).toEqual(['EADDRINUSE', 'address already in use']);
    await first.close();
    const second = await open({ port: first.port });
    second.send(Buffer.from('again'), second);
    await eventually(() => [first.heard.length, second.heard.length]).toEqual([0, 1]);
  });

  test('read no more once closed', async () => {
    const open = sockets(kind);
    const [sender, witness] = [await open(), await open()];
    const receiver = await open({ isBusy: true, onPacket: () => void receiver.close() });
    for (const to of [receiver, receiver, witness]) sender.send(Buffer.from('x'), to);
    await eventually(() => [receiver.heard.length, witness.heard.length]).toEqual([1, 1]);
  });
});

describe.runIf(isSupportedSystem())('native sockets', () => {
  test('keep no descriptor for a port that they could not have', async () => {
    const open = sockets('native');
    const { port } = await open();
    const before = readdirSync('/proc/self/fd').length;
    for (let count = 0; count < 50; count++) await expect(open({ port })).rejects.toThrow('bind EADDRINUSE');
    expect(readdirSync('/proc/self/fd').length).toBeLessThan(before + 25);
  });

  test('are not handed down to a child process', async () => {
    const inherited = () => run(['ls', '/proc/self/fd']).stdout;
    const before = inherited();
    await sockets('native')();
    expect(inherited()).toBe(before);
  });
});

test.each([
  ['192.0.2.200', '0200 c351 c00002c8 0000000000000000'],
  ['2001:db8::8:1', '0a00 c351 00000000 20010db8000000000000000000080001 00000000'],
])("%s has the kernel's form, however many addresses came between", (ip, hex) => {
  const addresses = new SocketAddresses();
  const structure = Buffer.from(hex.replaceAll(' ', ''), 'hex');
  for (const others of [0, 0, 20_000]) {
    for (let index = 0; index < others; index++)
      addresses.decode(addresses.encode(`10.0.${index >> 8}.${index & 255}`, 1));
    expect([addresses.encode(ip, 50_001), addresses.decode(structure)]).toEqual([
      structure,
      { address: ip, port: 50_001 },
    ]);
  }
});
