import { readFileSync } from 'node:fs';
import { expect, onTestFinished, test, vi } from 'vitest';
import { SyslogClient } from '../../src/backends/syslog/client.js';
import { LoggerProcess } from '../../src/backends/syslog/logger-process.js';
import { eventually } from '../support/daemon.js';
import { FakeClock } from '../support/fake-clock.js';
import { diagnose, ROUTED, recordingLog } from '../support/lab.js';
import { newCall } from '../support/messages.js';
import { startRsyslog } from '../support/rsyslog.js';
import { ServerLab } from '../support/server-lab.js';

const RULE = '[Gatekeeper::Acct]\nSyslogAcct=required';

async function start(events, lines) {
  const server = await startRsyslog();
  const lab = new ServerLab();
  const gk = await lab.start(`${RULE};${events}\n[SyslogAcct]\nSyslogSocket=${server.socket}\n${lines}`);
  const peter = await gk.endpoint('peter');
  const directCall = async (name) => {
    const [caller, call] = [await gk.endpoint(name), newCall()];
    await caller.admit('peter', call);
    await caller.disengage(call);
  };
  return { server, lab, gk, peter, directCall };
}

async function client() {
  const server = await startRsyslog();
  const context = { clock: new FakeClock(), log: recordingLog(), observe: () => undefined };
  const syslog = new SyslogClient({ socket: server.socket, tag: 'T', priority: 'user.info' }, 5000, context);
  onTestFinished(() => syslog.close());
  return { server, syslog, ...context };
}

/** Resolves to the caller's leg, once the call's start and connect are recorded and an update is due. */
async function callUntilUpdate({ lab, gk, peter }) {
  const out = await (await gk.endpoint('jan')).dial('peter');
  await lab.eventually(() => peter.leg?.names).toEqual(['Setup']);
  await peter.leg.send('Connect');
  const status = await gk.status();
  await lab
    .eventually(() => status.list('GetAcctInfo SyslogAcct'))
    .toContain('Requests: 2 answered, 0 failed, 0 waiting');
  await lab.pass(30_000);
  return out;
}

test("a call's events reach rsyslog in order, with GnuGk's tag and lines", async () => {
  const { server, lab, gk, peter } = await start(
    'start,connect,update,stop',
    `${ROUTED}[CallTable]\nAcctUpdateInterval=30`,
  );
  const out = await callUntilUpdate({ lab, gk, peter });
  await out.release();
  const line = (event) =>
    expect.stringMatching(`^user.info GnuGk CALL\\|${event}\\|10.1.0.2:\\d+\\|10.1.0.1:1720\\|[0-9a-f ]{47}$`);
  await lab.eventually(server.lines).toEqual(['Start', 'Connect', 'Update', 'Stop'].map(line));
});

test("the settings apply, and a peer's text adds no record and no field", async () => {
  const lines =
    'SyslogFacility=LOG_LOCAL1\nSyslogLevel=LOG_NOTICE\nSyslogTag=gk\nTimestampFormat=%s\nStopEvent=%u|%{disconnect-time}';
  const { server, lab, directCall } = await start('stop', lines);
  await directCall('<0>é\nx|y');
  await lab.eventually(server.lines).toEqual(['local1.notice gk <0>é%0Ax%7Cy|1100098921']);
});

test('while rsyslog is down each record is reported, and a restart needs no reload', async () => {
  const { server, lab, gk, directCall } = await start('stop', 'StopEvent=%u');
  const failures = () => gk.log.lines.filter((line) => line.startsWith('SyslogAcct cannot record'));
  await directCall('before');
  await lab.eventually(server.lines).toHaveLength(1);
  await server.kill();
  for (const [index, name] of ['lost', 'lost too'].entries()) {
    await directCall(name);
    await lab.eventually(failures).toHaveLength(index + 1);
  }
  await server.start();
  await directCall('after');
  await lab.eventually(server.lines).toHaveLength(2);
  await server.kill();
  await server.start();
  await directCall('unnoticed');
  await lab.eventually(server.lines).toEqual(['before', 'after', 'unnoticed'].map((name) => `user.info GnuGk ${name}`));
  expect(failures()).toEqual(Array(2).fill(expect.stringContaining(server.socket)));
});

test('a daemon that hangs fails what it has not read, and gets it all once it wakes', async () => {
  const { server, syslog, clock } = await client();
  await syslog.send('first');
  await server.freeze();
  const texts = Array.from({ length: 3000 }, (_, index) => `record ${index}`);
  const results = Promise.allSettled(texts.map((text) => syslog.send(text)));
  await clock.advance(5000);
  expect((await results).at(-1).reason.message).toBe('the syslog daemon did not answer in 5000 ms');
  server.thaw();
  await syslog.send('last');
  await eventually(server.lines).toEqual(['first', ...texts, 'last'].map((text) => `user.info T ${text}`));
});

test('a record that meets the end of logger goes through a new one', async () => {
  const { server, syslog } = await client();
  await syslog.send('first');
  const children = readFileSync(`/proc/self/task/${process.pid}/children`, 'utf8').trim().split(' ');
  const logger = children.find((pid) =>
    readFileSync(`/proc/${pid}/cmdline`, 'utf8').includes(`--socket=${server.socket}`),
  );
  process.kill(Number(logger), 'SIGKILL');
  await syslog.send('second');
  await eventually(server.lines).toEqual(['user.info T first', 'user.info T second']);
});

test('a record that is too long stays one message, and the log has all of it', async () => {
  const { server, syslog, log } = await client();
  await syslog.send(`x${'é'.repeat(5000)}`);
  await syslog.send('next');
  await eventually(server.lines).toEqual([`user.info T x${'é'.repeat(3999)}`, 'user.info T next']);
  expect(log.lines).toEqual([expect.stringContaining('é'.repeat(5000))]);
});

test('without logger, the config is refused and a record fails', async () => {
  const { syslog } = await client();
  vi.stubEnv('PATH', '/nonexistent');
  onTestFinished(() => void vi.unstubAllEnvs());
  expect(await diagnose(RULE)).toEqual([expect.stringContaining("SyslogAcct needs util-linux's logger")]);
  await expect(syslog.send('x')).rejects.toThrow('cannot run logger: no such file');
});

test('each event of a call has its own template', async () => {
  const { server, lab, gk, peter } = await start(
    'start,connect,update',
    `StartEvent=begun\nConnectEvent=answered\nUpdateEvent=lasts\n${ROUTED}[CallTable]\nAcctUpdateInterval=30`,
  );
  await callUntilUpdate({ lab, gk, peter });
  await lab.eventually(server.lines).toEqual(['begun', 'answered', 'lasts'].map((word) => `user.info GnuGk ${word}`));
});

test('a record that the daemon does not take fails after RequestTimeout', async () => {
  const { lab, gk, directCall } = await start('stop', 'RequestTimeout=700');
  const send = vi.spyOn(LoggerProcess.prototype, 'send').mockReturnValue(new Promise(() => undefined));
  onTestFinished(() => send.mockRestore());
  await directCall('jan');
  await lab.eventually(() => gk.log.lines.join(), 700).toContain('did not answer in 700 ms');
});
