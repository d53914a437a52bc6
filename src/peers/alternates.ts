import { defineSettings, setting } from '../config/declare.js';
import { MAIN } from '../config/reader.js';
import { checked, expected, flag, integer, ip, list, port, splitList, text, type ValueType } from '../config/values.js';
import { type Address, fromTransport, parseAddress, RAS_PORT, toTransport } from '../protocol/address.js';
import type { AlternateGK, AltGKInfo } from '../protocol/generated/h225.js';
import type { RasOf } from '../protocol/h225.js';
import { Maintenance } from './maintenance.js';
import type { PeerContext } from './neighbors.js';
import { dataOf, FORWARDED_COPY, vendorData } from './vendor-data.js';

const FORM = 'IP:PORT:NEED_TO_REGISTER:PRIORITY[:NAME]';

function readAlternate(fields: readonly string[], whole: string): AlternateGK {
  const [host = '', portText = '', needToRegister = '', priority, name, ...extra] = fields.map((field) => field.trim());
  if (priority === undefined || extra.length > 0) expected(FORM, whole);
  return {
    rasAddress: toTransport({ ip: ip.parse(host), port: port(1).parse(portText) }),
    gatekeeperIdentifier: name ? text(128).parse(name) : undefined,
    needToRegister: flag.parse(needToRegister),
    priority: integer('priority', 0, 127).parse(priority),
  };
}

/** GnuGk 5 puts ";" between the fields, or all but the first two, where older releases could put it between the gatekeepers. */
const alternateList: ValueType<AlternateGK[]> = {
  name: `list of ${FORM}`,
  joinRepeatsWith: ',',
  parse: (value) =>
    splitList(value, /,/).flatMap((item) => {
      if (/^[^;]+;\s*\d+\s*;/.test(item)) return [readAlternate(item.split(';'), item)];
      if (/^[^;]+:\d+\s*;\s*\w+\s*;/.test(item))
        return [readAlternate(item.replace(/:(\d+\s*;)/, ';$1').split(';'), item)];
      return splitList(item, /;|\s+(?=[\d.]+:\d+:)/).map((one) => readAlternate(one.split(/:(?![^[]*\])/), one));
    }),
};

interface Redirection {
  readonly always?: 'temporary' | 'permanent';
  readonly endpoints?: number;
  readonly calls?: number;
}

const redirection: ValueType<Redirection> = {
  name: 'temporary, permanent, or Endpoints > N | Calls > N',
  parse(value) {
    const word = value.toLowerCase();
    if (word === 'temporary' || word === 'permanent') return { always: word };
    const limits = splitList(word, /[|,;&]/).map((limit) => {
      const [, what, count] = /^(endpoints|calls)\s*>\s*(\d+)$/.exec(limit) ?? [];
      return [what ?? expected(redirection.name, value), Number(count)];
    });
    return Object.fromEntries(limits);
  },
};

export const alternateSettings = defineSettings(MAIN, {
  alternates: setting('AlternateGKs', alternateList, '', 'The gatekeepers that endpoints may use instead of us.'),
  sendTo: setting(
    'SendTo',
    list(
      checked('IP[:PORT]', (value) => parseAddress(value, RAS_PORT)),
      /[,;\s]/,
    ),
    '',
    'Where to copy each RRQ and URQ.',
  ),
  skipForwards: setting('SkipForwards', list(ip, /[,;\s]/), '', 'The gatekeepers whose RRQs and URQs are such copies.'),
  redirect: setting('RedirectGK', redirection, '', 'When to send endpoints to the alternates.'),
});

type Copied = RasOf<'registrationRequest' | 'unregistrationRequest'>;

/** The gatekeepers that share our zone: telling endpoints of them, and keeping their tables in step with ours. */
export class Alternates {
  readonly maintenance: Maintenance;

  constructor(private readonly context: PeerContext) {
    this.maintenance = new Maintenance(context);
  }

  get #settings() {
    return this.context.config.get(alternateSettings);
  }

  /** Undefined if there are none. */
  get list(): AlternateGK[] | undefined {
    const { alternates } = this.#settings;
    return this.maintenance.state?.alternates ?? (alternates.length > 0 ? alternates : undefined);
  }

  /** With the other nodes of a cluster first. */
  listFor(peerIp: string): AlternateGK[] | undefined {
    const { list } = this;
    const nodes = this.maintenance.state?.alternates ? undefined : this.context.zone.cluster?.alternatesFor(peerIp);
    return nodes?.length ? [...nodes, ...(list ?? [])] : list;
  }

  get whyRedirected(): string {
    return this.maintenance.state ? 'the gatekeeper is in maintenance mode' : 'RedirectGK sends it to an alternate';
  }

  redirectionFor(peerIp: string): AltGKInfo | undefined {
    const alternateGatekeeper = this.listFor(peerIp);
    return (
      alternateGatekeeper && { alternateGatekeeper, altGKisPermanent: this.#settings.redirect.always === 'permanent' }
    );
  }

  /** Whether to turn away one more endpoint or call; with no argument, whether to turn away everything. */
  redirects(what?: 'endpoints' | 'calls'): boolean {
    if (this.maintenance.state) return true;
    const { redirect } = this.#settings;
    const limit = what && redirect[what];
    if (redirect.always || limit === undefined) return redirect.always !== undefined;
    const { registrations, calls } = this.context.zone;
    return (what === 'calls' ? calls.size : registrations.countAt(undefined)) >= limit;
  }

  isAlternate(candidate: string): boolean {
    const { skipForwards, sendTo, alternates } = this.#settings;
    return (
      skipForwards.includes(candidate) ||
      sendTo.some((address) => address.ip === candidate) ||
      alternates.some(({ rasAddress }) => fromTransport(rasAddress)?.ip === candidate)
    );
  }

  /** An alternate, or a node of our cluster. */
  sharesZone(candidate: string): boolean {
    const nodes = [...(this.context.zone.cluster?.nodes.values() ?? [])];
    return this.isAlternate(candidate) || nodes.some(({ ras, externalIp }) => [ras.ip, externalIp].includes(candidate));
  }

  /** A copy speaks for another address, so the mark alone counts only from a gatekeeper that we know, or from this host. */
  isCopy(value: Copied['value'], from: Address): boolean {
    if (this.#settings.skipForwards.includes(from.ip)) return true;
    return (
      dataOf(value.nonStandardData, FORWARDED_COPY) !== undefined &&
      (this.isAlternate(from.ip) || this.context.host.listensOn(from.ip))
    );
  }

  get copies(): boolean {
    return this.#settings.sendTo.length > 0;
  }

  /** One that is marked as a copy already goes no further. */
  copy(message: Copied): void {
    const { host, link } = this.context;
    const { nonStandardData, endpointIdentifier = '' } = message.value;
    if (dataOf(nonStandardData, FORWARDED_COPY)) return;
    const mark = {
      requestSeqNum: link.freeSequenceNumber(),
      nonStandardData: vendorData(FORWARDED_COPY, Buffer.from(endpointIdentifier)),
    };
    const marked = { ...message };
    marked.value = { ...message.value, ...mark };
    for (const to of this.#settings.sendTo) {
      const socket = host.socketFor(to.ip);
      if (socket) link.send(socket, to, marked);
    }
  }
}
