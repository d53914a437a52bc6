import { OperatorError } from '../base/errors.js';
import { type Eventually, firstResult, whenReady } from '../base/eventually.js';
import { Pattern } from '../base/pattern.js';
import { expected, splitList } from '../config/values.js';
import { type Address, CALL_SIGNAL_PORT, formatAddress, parseAddress, sameAddress } from '../protocol/address.js';
import { aliasText } from '../protocol/alias.js';
import { ipToBytes, isIpv6 } from '../protocol/ip.js';
import { type Authenticator, type AuthResult, fail, next, OK } from './module.js';

/** Whether an endpoint may register with this call signal address. */
export type AliasRule = (address: Address) => boolean;

/** The two texts that a sigaddr expression may be written for: PTLib's dump of the address, and IP:PORT. */
function addressTexts(address: Address): string[] {
  const bytes = ipToBytes(address.ip);
  const hex = bytes.toString('hex').replace(/..(?!$)/g, '$& ');
  const kind = isIpv6(address.ip) ? 'ip6Address' : 'ipAddress';
  return [
    `${kind} {  ip =  ${bytes.length} octets {    ${hex}    }    port = ${address.port}  }`,
    formatAddress(address),
  ];
}

function parseCondition(text: string): AliasRule {
  const [, word = '', argument = ''] = /^(\w*)\s*(?::\s*(.*))?$/s.exec(text) ?? [];
  const type = word.toLowerCase();
  if (['allow', 'confirm'].includes(type)) return () => true;
  if (['deny', 'reject', 'forbid'].includes(type)) return () => false;
  if (type === 'sigip') {
    const wanted = parseAddress(argument, CALL_SIGNAL_PORT) ?? expected('sigip:IP[:PORT]', text);
    return (address) => sameAddress(address, wanted);
  }
  if (type !== 'sigaddr' || argument === '') expected('allow, deny, sigip:IP[:PORT] or sigaddr:REGEX', text);
  const pattern = new Pattern(argument);
  return (address) => addressTexts(address).some((form) => pattern.test(form));
}

/** Conditions joined by "&"; an empty rule has none to fail. Throws an OperatorError. */
export function parseAliasRule(text: string): AliasRule {
  const conditions = splitList(text, /&/).map(parseCondition);
  return (address) => conditions.every((holds) => holds(address));
}

function judge(alias: string, rule: string | AliasRule, address: Address | undefined): AuthResult {
  try {
    const allows = typeof rule === 'string' ? parseAliasRule(rule) : rule;
    return address && allows(address)
      ? OK
      : fail(`the rule for ${alias} does not allow ${address ? formatAddress(address) : 'it'}`);
  } catch (error) {
    if (error instanceof OperatorError) return fail(`the rule for ${alias} is wrong: ${error.message}`);
    throw error;
  }
}

/**
 * Every alias that has a rule must pass it, so that one which is allowed carries in no other. If none has a rule, that of
 * "default" applies.
 */
export function aliasAuthenticator(
  findRule: (alias: string) => Eventually<string | AliasRule | undefined>,
): Authenticator {
  return {
    check({ aliases, signalAddress }) {
      const verdictOn = (alias: string) =>
        whenReady(findRule(alias), (rule) => (rule === undefined ? undefined : judge(alias, rule, signalAddress)));
      let passed: AuthResult | undefined;
      const failed = firstResult(aliases.map(aliasText), (alias) =>
        whenReady(verdictOn(alias), (verdict) => {
          if (verdict?.status !== 'ok') return verdict;
          passed = verdict;
          return undefined;
        }),
      );
      const verdict = whenReady(failed, (failure) => failure ?? passed ?? verdictOn('default'));
      return whenReady(verdict, (result) => result ?? next('no alias has a rule'));
    },
  };
}
