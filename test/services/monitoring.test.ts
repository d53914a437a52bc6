import { once } from 'node:events';
import { readFileSync, writeFileSync } from 'node:fs';
import { get } from 'node:https';
import { join } from 'node:path';
import { text } from 'node:stream/consumers';
import { expect, test } from 'vitest';
import { hashPassword } from '../../src/config/passwords.js';
import {
  eventually,
  freePort,
  LOOPBACK,
  launch,
  loopbackConfig,
  run,
  startDaemon,
  writeConfig,
} from '../support/daemon.js';
import { diagnose } from '../support/lab.js';
import { scratchFolder } from '../support/scratch.js';
import { authority } from '../support/tls-certificates.js';
import { catAt } from '../support/tokens.js';

const MANUAL = readFileSync('docs/monitoring.md', 'utf8');
const tlsLines = ({ certificateFile, keyFile }) => `Certificates=${certificateFile}\nPrivateKey=${keyFile}\n`;

test('promtool finds no fault in the metrics, which count each kind of backend and are all in the manual', async () => {
  const [port, dead] = [await freePort(), await freePort()];
  const lines = `[Http]\nPort=${port}\n[RoutedMode]\nGKRouted=1\n[RasSrv::Neighbors]\na"b\\=${LOOPBACK}:${dead};9
[Gatekeeper::Auth]\nH350PasswordAuth=optional;RRQ\ndefault=allow
[GkH350::Settings]\nServerName=${LOOPBACK}:${dead}\nSearchBaseDN=dc=test
[Gatekeeper::Acct]\nHttpAcct=optional;stop\nSyslogAcct=optional;stop\nSQLAcct=optional;stop
[HttpAcct]\nStopURL=http://${LOOPBACK}:${dead}/\n[SyslogAcct]\nSyslogSocket=${join(scratchFolder(), 'log')}
[SQLAcct]\nDriver=PostgreSQL\nHost=${LOOPBACK}:${dead}\nDatabase=gk\nStopQuery=SELECT 1`;
  const file = writeConfig(await loopbackConfig(lines.replace('H350PasswordAuth=optional;RRQ', '')));
  const gk = await startDaemon(['-c', file]);
  const [jan, peter] = [await gk.endpoint('jan'), await gk.endpoint('peter')];
  await jan.admit('nobody');
  const out = await jan.dial('peter');
  await eventually(() => peter.leg?.setup).toBeDefined();
  await peter.leg.send('Connect');
  await eventually(() => out.names).toContain('Connect');
  await out.release(16);
  writeFileSync(file, await loopbackConfig(lines));
  expect((await fetch(`http://${LOOPBACK}:${port}/api/reload?scope=auth`, { method: 'POST' })).status).toBe(200);
  await jan.register(catAt({ clock: { wallTime: Date.now } }, 'jan', 'secret'));
  const scrape = async () => (await fetch(`http://${LOOPBACK}:${port}/metrics`)).text();
  for (const backend of ['sql', 'http', 'syslog', 'ldap'])
    await eventually(scrape).toMatch(new RegExp(`^nodegk_backend_errors_total\\{backend="${backend}"\\} [1-9]`, 'm'));
  const input = await scrape();
  expect(run(['promtool', 'check', 'metrics'], { input })).toEqual({ status: 0, stdout: '', stderr: '' });
  const names = input.match(/(?<=^# TYPE )\w+/gm);
  expect(names.filter((name) => !MANUAL.includes(`\`${name}\``) && !name.includes('h320'))).toEqual([]);

  const rules = join(scratchFolder(), 'rules.yml');
  writeFileSync(rules, /```yaml\n(groups:.*?)```/s.exec(MANUAL)[1]);
  expect(run(['promtool', 'check', 'rules', rules]).status).toBe(0);
  expect(names).toEqual(
    expect.arrayContaining(
      readFileSync(rules, 'utf8')
        .match(/nodegk_\w+/g)
        .map((name) => name.replace(/_bucket$/, '')),
    ),
  );
});

test('Prometheus scrapes over HTTPS with a password, and a reload renews the certificate', async () => {
  const ca = authority();
  const [first, second] = ['first', 'second'].map((name) => ca.issue(name, { names: `IP:${LOOPBACK}` }));
  const [port, webPort, folder] = [await freePort(), await freePort(), scratchFolder()];
  const access = `[GkStatus::Auth]\nrule=explicit&password\nprometheus=${await hashPassword('pä:ss')}\n`;
  const configure = async (own) =>
    writeConfig(await loopbackConfig(`[Http]\nPort=${port}\n${tlsLines(own)}${access}`), folder);
  const gk = await startDaemon(['-c', await configure(first)]);
  expect(gk.output.stdout).toContain(`https://${LOOPBACK}:${port}/`);
  await gk.endpoint('jan');

  const job = {
    ...{ job_name: 'nodegk', scheme: 'https', scrape_interval: '1s' },
    tls_config: { ca_file: ca.file },
    basic_auth: { username: 'prometheus', password: 'pä:ss' },
    static_configs: [{ targets: [`${LOOPBACK}:${port}`] }],
  };
  writeFileSync(join(folder, 'prometheus.yml'), JSON.stringify({ scrape_configs: [job] }));
  launch(
    [
      'prometheus',
      '--config.file=prometheus.yml',
      '--storage.tsdb.path=data',
      `--web.listen-address=${LOOPBACK}:${webPort}`,
    ],
    { cwd: folder },
  );
  const query = async () => (await fetch(`http://${LOOPBACK}:${webPort}/api/v1/query?query=nodegk_endpoints`)).json();
  await expect.poll(async () => (await query()).data.result[0].value[1], { timeout: 120_000, interval: 250 }).toBe('1');

  const visit = async (headers = {}) => {
    const options = { ca: readFileSync(ca.file), auth: 'prometheus:pä:ss', agent: false, headers };
    const [response] = await once(get(`https://${LOOPBACK}:${port}/healthz`, options), 'response');
    const { subject } = response.socket.getPeerCertificate();
    await text(response);
    return [response.statusCode, subject.CN];
  };
  await expect(fetch(`http://${LOOPBACK}:${port}/healthz`)).rejects.toThrow();
  expect(await visit({ Origin: `http://${LOOPBACK}:${port}` })).toEqual([403, 'first']);
  await configure(second);
  gk.child.kill('SIGHUP');
  await eventually(visit).toEqual([200, 'second']);
  expect(await diagnose(`[Http]\nPort=1\n${tlsLines({ ...first, keyFile: second.keyFile })}${access}`)).toEqual([
    expect.stringMatching(/^4: error: PrivateKey: it does not work with Certificates/),
  ]);
});
