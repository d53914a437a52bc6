import { once } from 'node:events';
import { writeFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, LOOPBACK, loopbackConfig, NODEGK, startDaemon, writeConfig } from '../support/daemon.js';
import { verdict } from '../support/messages.js';
import { scratchFolder } from '../support/scratch.js';
import { simpleMd5 } from '../support/tokens.js';

const MARK = 'Zq7mark';

test('servers that fail, at trace level 5, get no password into the log', async () => {
  let connections = 0;
  const server = createServer((socket) => {
    connections++;
    socket.on('error', () => undefined).end('not what you expected\r\n');
  }).listen(0, LOOPBACK);
  onTestFinished(() => void server.close());
  await once(server, 'listening');
  const { port } = server.address();
  const database = (driver) =>
    `Driver=${driver}\nHost=${LOOPBACK}:${port}\nDatabase=gk\nUsername=gk\nPassword=${MARK}\nConnectTimeout=1\nReadTimeout=1`;
  const config = await loopbackConfig(`[Gatekeeper::Main]\nTraceLevel=5
[Gatekeeper::Auth]\nSQLPasswordAuth=required;DRQ\nH350PasswordAuth=required;BRQ\nSQLAuth=required;ARQ\ndefault=allow
[SQLPasswordAuth]\n${database('PostgreSQL')}\nQuery=SELECT '%1'
[SQLAuth]\n${database('MySQL')}\nCallQuery=SELECT 1
[GkH350::Settings]\nServerName=${LOOPBACK}\nServerPort=${port}\nSearchBaseDN=dc=test\nBindUserDN=cn=gk\nBindUserPW=${MARK}
[Gatekeeper::Acct]\nHttpAcct=optional;register\nSQLAcct=optional;register
[SQLAcct]\n${database('Firebird')}\nRegisterQuery=DELETE FROM t
[HttpAcct]\nRegisterURL=http://gk:${MARK}@${LOOPBACK}:${port}/${MARK}?key=${MARK}\nAuthorization=Bearer ${MARK}
[Cluster]\nUrl=redis://gk:${MARK}@${LOOPBACK}:${port}`);
  const gk = await startDaemon(['-c', writeConfig(config)]);
  const jan = await gk.endpoint('jan');
  const proof = () => simpleMd5('jan', MARK, Math.floor(Date.now() / 1000));
  const { callIdentifier, conferenceID, callReferenceValue } = jan.arq('jan');
  const call = { callIdentifier, conferenceID, callReferenceValue };
  const replies = [
    await jan.admit('jan'),
    await jan.disengage(call, proof()),
    await jan.changeBandwidth(call, 1, proof()),
  ];
  expect(replies.map((reply) => verdict(reply).slice(0, 3))).toEqual(['ARJ', 'DRJ', 'BRJ']);
  const failures = [
    'module=SQLAuth',
    'module=SQLPasswordAuth',
    'module=H350PasswordAuth',
    'HttpAcct',
    'SQLAcct',
    'cluster',
  ];
  await eventually(() => failures.filter((words) => !gk.output.stderr.includes(words))).toEqual([]);
  expect(connections).toBeGreaterThanOrEqual(failures.length);
  expect(gk.output.stdout + gk.output.stderr).not.toContain(MARK);
});

test('an exception in a RAS handler, or one that nothing catches, is logged and counted, and the daemon goes on', async () => {
  const bugs = join(scratchFolder(), 'bugs.mjs');
  writeFileSync(
    bugs,
    `import { HANDLERS } from '${join(NODEGK[1], '../../ras/handlers/index.js')}';
    HANDLERS.gatekeeperRequest.handle = () => {
      setImmediate(() => { throw new Error('second bug'); });
      Promise.reject(new Error('third bug'));
      throw new Error('first bug');
    };`,
  );
  const command = [NODEGK[0], '--import', bugs, NODEGK[1]];
  const gk = await startDaemon(['-c', writeConfig(await loopbackConfig())], { command });
  const jan = await gk.endpoint('jan');
  jan.send('gatekeeperRequest', jan.grq());
  await eventually(() => gk.output.stderr.match(/internal error: Error: \w+ bug/g)).toHaveLength(3);
  const status = await gk.status();
  await status.waitFor(/^;\r\n/m);
  expect(await status.list('PrintLimits')).toContain('Internal errors: 3');
  expect(verdict(await jan.keepAlive())).toBe('RCF');
});
