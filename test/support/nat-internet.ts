import { expect } from 'vitest';
import { eventually, NODEGK, run, startDaemon, writeConfig } from './daemon.js';
import { link, namespace } from './namespaces.js';
import { NatPhone } from './nat-phone.js';
import { REAL_WORLD, socketsIn } from './nat-sockets.js';

const ROUTER = '198.51.100.254';

const chain = (name, type, hook, priority, rules) =>
  `chain ${name} {\ntype ${type} hook ${hook} priority ${priority};\n${rules}\n}\n`;

function nft(host, rules) {
  expect(run(host.exec(['nft', '-f', '-']), { input: rules })).toMatchObject({ status: 0, stderr: '' });
}

/** A namespace with one address, on which gatekeepers and phones run. */
function machine(host, ip) {
  let sockets: ReturnType<typeof socketsIn>;
  let phones = 0;
  return {
    ip,
    host,
    get sockets() {
      sockets ??= socketsIn(host);
      return sockets;
    },
    /** `match` is in nftables' notation. */
    refuse: (match) => nft(host, `table ip own {\n${chain('in', 'filter', 'input', 0, `${match} reject`)}}\n`),
    /** Its ports are the same on each machine, and not those of a gatekeeper there. */
    phone(name, gatekeeperIp, options = {}) {
      const ports = { rasPort: 2719 + phones, signalPort: 2820 + phones, mediaPort: 5000 + 100 * phones++ };
      const gatekeeper = { ras: { ip: gatekeeperIp, port: 1719 } };
      return NatPhone.start(REAL_WORLD, this.sockets, gatekeeper, name, { ip, ...ports, ...options });
    },
    async gatekeeper(text, name = 'GK') {
      // An interface counts as up only once the kernel has seen its carrier.
      await eventually(() => run(host.exec(['ip', 'link', 'show', 'up'])).stdout).toMatch(/state UP/);
      const config = `${text}\n[RoutedMode]\nGKRouted=1\n[Proxy]\nRTPPortRange=20000-20999\n[Gatekeeper::Main]\nFortytwo=42\nName=${name}\nHome=${ip}\n`;
      const file = writeConfig(config);
      const daemon = await startDaemon(['-c', file, '-t'], { command: host.exec(NODEGK) });
      return { ...daemon, ip, log: () => daemon.output.stdout + daemon.output.stderr };
    },
  };
}

/** Namespaces around one bridge, which stands for the Internet: 198.51.100.0/24. */
export function internet() {
  const core = namespace();
  core.ip('link add bridge type bridge');
  core.ip(`address add ${ROUTER}/24 dev bridge`);
  core.ip('link set bridge up');
  let members = 0;
  const join = () => {
    const [host, device, ip] = [namespace(), `wan${++members}`, `198.51.100.${members}`];
    link(device, [core], [host, `${ip}/24`]);
    core.ip(`link set ${device} master bridge`);
    // What is sent to a private address goes there, and no further.
    host.ip(`route add default via ${ROUTER}`);
    return { host, device, ip };
  };
  const behindRouter = (privateIp, rules) => {
    const { host: router, device, ip: publicIp } = join();
    const [host, gateway] = [namespace(), privateIp.replace(/\d+$/, '1')];
    link('lan', [router, `${gateway}/24`], [host, `${privateIp}/24`]);
    host.ip(`route add default via ${gateway}`);
    expect(run(router.exec(['sh', '-c', 'echo 1 > /proc/sys/net/ipv4/ip_forward'])).status).toBe(0);
    nft(router, rules(device));
    return Object.assign(machine(host, privateIp), { publicIp });
  };
  return {
    publicMachine() {
      const { host, ip } = join();
      return machine(host, ip);
    },
    /** 192.168.1.10, behind masquerading and a firewall that drops whatever it has not asked for. */
    site({ randomPorts = false } = {}) {
      return behindRouter('192.168.1.10', (wan) => {
        const firewall = `iifname ${wan} ct state != { established, related } drop`;
        const chains = [
          chain('out', 'nat', 'postrouting', 100, `oifname ${wan} masquerade ${randomPorts ? 'fully-random' : ''}`),
          chain('through', 'filter', 'forward', 0, firewall),
          chain('in', 'filter', 'input', 0, firewall),
        ];
        return `table ip site {\n${chains.join('')}}\n`;
      });
    },
    /** 10.77.88.99, which has all the ports of its router's public address. */
    mappedMachine() {
      const ip = '10.77.88.99';
      return behindRouter(ip, (wan) => {
        const chains = [
          chain('in', 'nat', 'prerouting', -100, `iifname ${wan} dnat to ${ip}`),
          chain('out', 'nat', 'postrouting', 100, `oifname ${wan} masquerade`),
        ];
        return `table ip site {\n${chains.join('')}}\n`;
      });
    },
  };
}
