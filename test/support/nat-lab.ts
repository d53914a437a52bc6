import { formatAddress } from '../../src/protocol/address.js';
import { Lab, ROUTED } from './lab.js';
import { MemoryNetwork } from './memory-network.js';
import { NatPhone } from './nat-phone.js';
import { ScriptedEndpoint } from './scripted-endpoint.js';

export const PUBLIC_GATEKEEPER = '198.51.100.1';

/** A network 192.168.1.0/24 behind a NAT that changes ports, and lets in only answers. */
class Site {
  readonly lan = new MemoryNetwork();
  readonly #mappings = new Map();
  #lastHost = 9;

  constructor(
    private readonly lab: NatLab,
    public publicIp,
  ) {
    this.lan.later = (action) => lab.network.later(action);
  }

  /** The next datagram from each socket gets another port. */
  forgetMappings() {
    for (const { socket } of this.#mappings.values()) socket.then((open) => open.close());
    this.#mappings.clear();
  }

  newIp() {
    return `192.168.1.${++this.#lastHost}`;
  }

  phone(name, gatekeeper, { ip = this.newIp(), ...options } = {}) {
    return NatPhone.start(this.lab, this.sockets([`${ip}/24`]), gatekeeper, name, { ip, ...options });
  }

  /** An endpoint that has not registered. */
  stranger(name, gatekeeper, { ip = this.newIp(), ...options } = {}) {
    return ScriptedEndpoint.create(this.lab, this.sockets([`${ip}/24`]), gatekeeper, [name], { ip, ...options });
  }

  gatekeeper(text, name) {
    const subnets = Object.assign([`${this.newIp()}/24`], { site: this });
    return this.lab.start(ROUTED + text, { name, subnets });
  }

  sockets(subnets) {
    const inside = this.lan.host(subnets);
    const isInside = ({ ip }) => ip.startsWith('192.168.1.');
    return {
      ...inside,
      openDatagram: async (wanted, onMessage) => {
        const own = await inside.openDatagram(wanted, (bytes, from) => onMessage(bytes, from, socket));
        const send = (bytes, to) => (isInside(to) ? own.send(bytes, to) : this.#sendOut(own.local, bytes, to));
        const socket = { ...own, send };
        return socket;
      },
      connect: (remote, local, done) => {
        if (isInside(remote)) return inside.connect(remote, local, done);
        return this.#outside.connect(remote, { ip: this.publicIp, port: 0 }, (stream) =>
          done(stream instanceof Error ? stream : Object.assign(stream, { local: { ...stream.local, ip: local.ip } })),
        );
      },
    };
  }

  get #outside() {
    return this.lab.network.host([`${this.publicIp}/32`]);
  }

  #sendOut(local, bytes, to) {
    const key = formatAddress(local);
    if (!this.#mappings.has(key)) {
      const asked = new Set();
      const letIn = (answer, from) =>
        asked.has(formatAddress(from)) && this.lan.datagramSockets.get(key)?.(answer, from);
      this.#mappings.set(key, { asked, socket: this.#outside.openDatagram({ ip: this.publicIp, port: 0 }, letIn) });
    }
    const { asked, socket } = this.#mappings.get(key);
    asked.add(formatAddress(to));
    socket.then((open) => open.send(bytes, to));
  }
}

/** A lab with public addresses, and sites behind NATs. */
export class NatLab extends Lab {
  #lastPublicHost = 0;

  override socketsFor(subnets, routes?) {
    return subnets.site?.sockets(subnets) ?? super.socketsFor(subnets, routes);
  }

  override newIp() {
    return `203.0.113.${++this.#lastPublicHost}`;
  }

  /** Several sites may share a `publicIp`, as behind a carrier's NAT. */
  site(publicIp = this.newIp()) {
    return new Site(this, publicIp);
  }

  phone(name, gatekeeper, { ip = this.newIp(), ...options } = {}) {
    return NatPhone.start(this, this.socketsFor([`${ip}/32`]), gatekeeper, name, { ip, ...options });
  }
}

/** A routed gatekeeper at a public address, a phone that is not behind a NAT, and a site. `text` begins in [RoutedMode]. */
export async function natZone(text = '', options = {}, lab = new NatLab()) {
  const gk = await lab.start(ROUTED + text, { subnets: [`${PUBLIC_GATEKEEPER}/24`], ...options });
  return { lab, gk, open: await lab.phone('open', gk), site: lab.site() };
}
