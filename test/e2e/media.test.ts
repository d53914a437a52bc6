import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { readdirSync, readFileSync } from 'node:fs';
import { getPriority } from 'node:os';
import { expect, onTestFinished, test } from 'vitest';
import { isSupportedSystem } from '../../src/net/linux/libc.js';
import { eventually, LOOPBACK, loopbackConfig, NODEGK, run, startDaemon, writeConfig } from '../support/daemon.js';
import * as m from '../support/media.js';
import { address } from '../support/messages.js';

async function udp(port = 0) {
  const socket = createSocket('udp4').bind(port, LOOPBACK);
  onTestFinished(() => void socket.close());
  await once(socket, 'listening');
  const heard = new Set();
  socket.on('message', (bytes) => heard.add(bytes.subarray(12).toString()));
  return {
    at: { rtp: `${LOOPBACK}:${socket.address().port}` },
    heard,
    send: (text, { rtp }) => socket.send(m.rtpPacket(text), address(rtp).port, LOOPBACK),
  };
}

const NO_ADDONS = [NODEGK[0], '--no-addons', NODEGK[1]];

test.each([
  { sockets: 'native sockets', line: '', command: NODEGK, isNative: true, warns: false },
  { sockets: "Node's sockets", line: 'NativeRTPSockets=0', command: NODEGK, isNative: false, warns: false },
  { sockets: 'a Node without addons', line: '', command: NO_ADDONS, isNative: false, warns: true },
])(
  'two threads on $sockets carry two calls, free their ports, and obey SIGTERM',
  async ({ line, command, isNative, warns }) => {
    const lines = `[RoutedMode]\nRtpHandlerNumber=2\n${m.PROXIED}RTPPortRange=31000-31099\n${line}`;
    const gk = await startDaemon(['-c', writeConfig(await loopbackConfig(lines))], { command });
    const [jan, peter] = [await gk.endpoint('jan'), await gk.endpoint('peter')];
    const calls = [];
    for (const index of [0, 1]) {
      const [caller, callee] = [await udp(), await udp()];
      const out = await jan.dial('peter', { fastStart: m.offers(caller.at) });
      await eventually(() => peter.legs[index]?.names).toEqual(['Setup']);
      await peter.leg.send('Connect', { fastStart: m.answers(callee.at) });
      await eventually(() => out.names).toEqual(['Connect']);
      calls.push({ out, caller, callee, targets: [out.last, peter.leg.setup].map(m.fastStartTarget) });
    }
    for (const [index, { caller, callee, targets }] of calls.entries()) {
      expect(targets[0].rtp).toMatch(/:310\d\d$/);
      // The thread may not have the callee's address yet when the caller has the Connect.
      await eventually(() => {
        caller.send(`caller ${index}`, targets[0]);
        callee.send(`callee ${index}`, targets[1]);
        return [[...caller.heard], [...callee.heard]];
      }).toEqual([[`callee ${index}`], [`caller ${index}`]]);
    }

    if (
      process.platform === 'linux' &&
      Number(run(['nice', '-n', '-40', 'nice']).stdout) <= -14 &&
      getPriority() > -14
    ) {
      const priorities = readdirSync(`/proc/${gk.child.pid}/task`).map((thread) => getPriority(Number(thread)));
      expect(priorities.filter((priority) => priority !== getPriority())).toEqual([-14, -14]);
    }

    if (isSupportedSystem()) {
      await eventually(() => ({
        isNative: readFileSync(`/proc/${gk.child.pid}/maps`, 'utf8').includes('koffi.node'),
        warns: /NativeRTPSockets is off in a relay thread.*: \w/.test(gk.output.stderr),
      })).toEqual({ isNative, warns });
    }

    await calls[0].out.release();
    await eventually(() => udp(address(calls[0].targets[0].rtp).port).then(() => 'free', String)).toBe('free');
    gk.child.kill('SIGTERM');
    expect(await gk.exited).toBe(0);
    await eventually(() => calls[1].out.ending).toBe('ReleaseComplete 16');
  },
);
