import { beforeAll, expect, test } from 'vitest';
import { loadCodec } from '../../src/backends/radius/packet.js';
import { SECRET, scriptedRadius } from '../backends/radius-server.js';
import { HTTP, httpClient } from '../support/http-client.js';
import { Lab, ROUTED, zone } from '../support/lab.js';
import { mediaCall, openBothWays, PROXIED, talk, udpPort } from '../support/media.js';
import { verdict } from '../support/messages.js';

beforeAll(loadCodec);

test("registrations, RAS and calls are counted, and no peer's text is a label", async () => {
  const { lab, gk, jan, peter } = await zone(`${ROUTED}${HTTP}[RasSrv::Neighbors]\nB=10.2.0.1`);
  const http = httpClient(lab, gk);
  await (await gk.endpoint('marker"}')).unregister();
  await jan.admit('marker');
  const out = await jan.dial('801');
  await lab.advance(300);
  await peter.leg.send('Alerting');
  await lab.advance(8000);
  await peter.leg.send('Connect');
  await lab.advance(20_000);
  expect(await http.metrics()).toMatchObject({ 'nodegk_calls{state="connected"}': 1 });
  await out.release(16);
  await jan.dial('801');
  await peter.leg.release(17);
  const metrics = await http.metrics();
  expect(metrics).toMatchObject({
    nodegk_endpoints: 2,
    nodegk_registrations_total: 3,
    'nodegk_unregistrations_total{reason="requested"}': 1,
    'nodegk_neighbor_up{neighbor="B"}': 1,
    'nodegk_ras_requests_total{request="RRQ",reply="RCF"}': 3,
    'nodegk_ras_requests_total{request="ARQ",reply="ACF"}': 2,
    'nodegk_ras_requests_total{request="ARQ",reply="ARJ"}': 1,
    'nodegk_ras_rejections_total{request="ARQ",reason="calledPartyNotRegistered"}': 1,
    'nodegk_calls{state="connected"}': 0,
    'nodegk_calls_ended_total{outcome="connected"}': 1,
    'nodegk_calls_ended_total{outcome="failed"}': 1,
    'nodegk_call_releases_total{by="caller",cause="16"}': 1,
    'nodegk_call_releases_total{by="callee",cause="17"}': 1,
    nodegk_call_setup_seconds_count: 1,
    nodegk_call_setup_seconds_sum: expect.closeTo(0.3),
    nodegk_call_duration_seconds_sum: expect.closeTo(20),
  });
  expect(Object.keys(metrics).join()).not.toMatch(/marker|jan|peter|10\.1\./);
  await gk.reload();
  expect((await http.metrics()).nodegk_registrations_total).toBe(3);
});

test("the relay's packets, its drops and the reported loss are counted", async () => {
  const call = await mediaCall(`${PROXIED}${HTTP}`);
  const { lab, gk, caller } = call;
  const http = httpClient(lab, gk);
  await openBothWays(call);
  await talk(call);
  await (await udpPort(lab, '10.66.0.1:5000')).send('noise', caller.to.rtp);
  // A sender report: 500 packets sent, 3 lost.
  const report = [0x81c8000c, 1, 0, 0, 0, 500, 0, 2, 3, 0, 0, 0, 0].map((word) => word.toString(16).padStart(8, '0'));
  await caller.rtcp.send(Buffer.from(report.join(''), 'hex'), caller.to.rtcp);
  await lab.advance(200);
  expect((await http.get('/api/calls/1')).json.media).toMatchObject({
    proxied: true,
    packetsLost: { caller: 3, callee: 0 },
  });
  expect((await http.metrics()).nodegk_relay_sessions).toBe(1);
  await caller.leg.release();
  expect(await http.metrics()).toMatchObject({
    nodegk_relay_sessions: 0,
    nodegk_relay_packets_total: 3,
    'nodegk_relay_dropped_packets_total{reason="stranger"}': 1,
    nodegk_rtcp_sent_packets_total: 500,
    nodegk_rtcp_lost_packets_total: 3,
  });
});

test("a backend's requests are timed, and its failures counted and announced", async () => {
  const lab = new Lab();
  const server = await scriptedRadius(lab, '10.9.0.1');
  const radius = `[Gatekeeper::Auth]\nRadAliasAuth=required;RRQ\n[RadAliasAuth]\nServers=10.9.0.1\nSharedSecret=${SECRET}\n`;
  const gk = await lab.start(`${HTTP}${radius}RequestTimeout=1000\nRequestRetransmissions=1`, {
    main: 'DNSServers=10.9.0.53',
  });
  const http = httpClient(lab, gk);
  const events = await http.events('?types=backendFailed');
  await gk.endpoint('jan');
  server.respond = () => undefined;
  const late = await gk.stranger('peter');
  expect(verdict(await late.ask('registrationRequest', late.rrq(), 5000))).toMatch(/^RRJ/);
  await lab.finish(gk.daemon.parts.dns.ipOf('gone.test'), true);
  expect(await http.metrics()).toMatchObject({
    'nodegk_backend_request_duration_seconds_count{backend="radius"}': 2,
    'nodegk_backend_request_duration_seconds_sum{backend="radius"}': 1,
    'nodegk_backend_errors_total{backend="radius"}': 1,
    'nodegk_backend_errors_total{backend="dns"}': 1,
    'nodegk_backend_errors_total{backend="sql"}': 0,
  });
  expect(await events.take()).toMatchObject([
    { backend: 'radius' },
    { backend: 'dns', why: 'no server answered for A gone.test' },
  ]);
});
