import { defineRules, defineSettings, derive, setting } from '../../config/declare.js';
import { keyFilled, type PasswordCheck, passwordCheck, passwordSettings } from '../../config/passwords.js';
import { shownKey } from '../../config/shown-key.js';
import { flag, oneOf, optional, pattern, seconds, type ValueType } from '../../config/values.js';
import { hostSettings } from '../../net/host.js';
import { isLoopback, parseNetwork } from '../../protocol/ip.js';
import { NetworkTable } from '../../protocol/network-table.js';

export const STATUS_AUTH = 'GkStatus::Auth';
const condition = oneOf('forbid', 'allow', 'explicit', 'regex', 'password');
type Condition = ReturnType<typeof condition.parse>;

/** Alternatives, each of conditions that must all hold: "&" binds tighter than "|". */
const rule: ValueType<Condition[][]> = {
  name: `${condition.name}, joined by | or &`,
  parse: (text) =>
    text.split('|').map((alternative) => alternative.split('&').map((word) => condition.parse(word.trim()))),
};

const options = defineSettings(STATUS_AUTH, {
  rule: setting('rule', rule, 'forbid', 'Who may use the status port and the HTTP port.'),
  allowUnlisted: setting('default', flag, 'forbid', 'What the explicit rule says of an address that is not listed.'),
  regex: setting('regex', optional(pattern), '', "What the regex rule matches a client's IP address against."),
  allowShutdown: setting('Shutdown', flag, 'allow', 'Whether the Shutdown command works.'),
  rejectDelay: setting('DelayReject', seconds(0, 3600), '0', 'How long to wait before refusing a wrong password.'),
  loginTimeout: setting('LoginTimeout', seconds(1), '120', 'How long a client has to log in.'),
  keyFilled: keyFilled('Pads the key of the encrypted passwords in this section.'),
});

const section = defineRules(STATUS_AUTH, {
  form: ['IP[/LENGTH] or USER', 'allow, forbid or the output of addpasswd'],
  description: 'An address for the explicit rule, or a user for the password rule.',
  async create(reader) {
    const values = await reader.get(options);
    const filler = values.keyFilled ?? (await reader.get(passwordSettings)).keyFilled ?? 0;
    return { ...values, filler, addresses: new NetworkTable<boolean>(), users: new Map<string, PasswordCheck>() };
  },
  add(access, entry, reader) {
    const { key, value } = entry;
    const network = parseNetwork(key);
    const uses = (...words: Condition[]) => access.rule.flat().some((word) => words.includes(word));
    if (network && uses('explicit', 'regex')) access.addresses.open(network, () => flag.parse(value));
    else if (!network && uses('password'))
      access.users.set(key.toLowerCase(), passwordCheck(value, key, access.filler));
    else
      reader.diagnostics.add(
        'warning',
        entry,
        `${shownKey(entry)} has no effect: the rule does not say ${network ? 'explicit' : 'password'}`,
      );
  },
});

export const statusAccess = derive(
  async (reader) => {
    const access = await reader.get(section);
    const report = (severity: 'error' | 'warning', message: string) =>
      reader.diagnostics.add(severity, reader.origin(STATUS_AUTH, 'rule'), message);
    const { home } = await reader.get(hostSettings);
    const isOpen = access.rule.some((all) =>
      all.every((word) => word === 'allow' || (word === 'explicit' && access.allowUnlisted)),
    );
    const isLocalOnly = home.length > 0 && home.every(isLoopback);
    if (isOpen)
      report(
        'warning',
        `rule: anyone ${isLocalOnly ? 'on this host' : 'who reaches the status port'} has full control of the gatekeeper`,
      );
    if (access.rule.flat().includes('regex') && !access.regex)
      report('warning', 'rule: regex is not set, and matches nobody');
    return access;
  },
  options,
  section,
);

export type StatusAccess = Awaited<ReturnType<typeof statusAccess.load>>;

/** Whether an address gets in as it is, only with a password, or not at all. */
export function judgeAddress(access: StatusAccess, ip: string): 'allow' | 'password' | 'forbid' {
  const listed = access.addresses.closest(ip);
  const holds: Record<Condition, boolean> = {
    allow: true,
    forbid: false,
    password: true,
    explicit: listed ?? access.allowUnlisted,
    regex: listed ?? access.regex?.test(ip) ?? false,
  };
  const open = access.rule.filter((all) => all.every((word) => holds[word]));
  if (open.length === 0) return 'forbid';
  return open.every((all) => all.includes('password')) ? 'password' : 'allow';
}
