import {
  type AttributeList,
  avText,
  ciscoGuid,
  MAX_CISCO_BYTES,
  ServiceType,
  Type,
} from '../../backends/radius/attributes.js';
import { RadiusClient } from '../../backends/radius/client.js';
import { fitsInPacket, MAX_PASSWORD_BYTES, type RadiusReply } from '../../backends/radius/packet.js';
import type { RadiusOptions } from '../../backends/radius/settings.js';
import { setting } from '../../config/declare.js';
import { flag } from '../../config/values.js';
import { hostSettings } from '../../net/host.js';
import { type Alias, aliasText } from '../../protocol/alias.js';
import { zoneSettings } from '../../zone/settings.js';
import { type AuthContext, type Authenticator, type AuthResult, fail, OK } from '../module.js';
import { type AuthEvent, type AuthRequest, type Grant, limitDuration } from '../request.js';
import { Denial, grantIn } from './radius-grant.js';

export const RADIUS_EVENTS: readonly AuthEvent[] = ['RRQ', 'ARQ', 'Setup', 'SetupUnreg'];

export const includeAliases = setting(
  'IncludeTerminalAliases',
  flag,
  '1',
  "Send an RRQ's aliases in h323-ivr-out, with the Cisco attributes.",
);

/** Who a request is from, as the server is to check it. */
export interface Login {
  /** User-Name, and CHAP's attributes if there is no password. */
  readonly attributes: AttributeList;
  readonly password?: string;
  /** The last word, once the server has accepted. */
  accept?(): AuthResult;
}

const ALIAS_LIST_BYTES = MAX_CISCO_BYTES - 'h323-ivr-out=terminal-alias:;'.length;

/** As many lists as it takes for each to fit an attribute. */
function aliasLists(aliases: readonly Alias[]): string[] {
  const lists: string[] = [];
  for (const name of aliases.map((alias) => avText(aliasText(alias)))) {
    const longer = `${lists.at(-1)},${name}`;
    if (lists.length > 0 && Buffer.byteLength(longer) <= ALIAS_LIST_BYTES) lists[lists.length - 1] = longer;
    else lists.push(name);
  }
  return lists;
}

function addTo(grant: Grant, { durationLimit, ...others }: Grant): void {
  if (durationLimit !== undefined) limitDuration(grant, durationLimit);
  Object.assign(grant, Object.fromEntries(Object.entries(others).filter(([, value]) => value !== undefined)));
}

function verdictOn({ code, attributes }: RadiusReply, request: AuthRequest, login: Login): AuthResult {
  // An endpoint cannot answer a challenge, which is then a rejection (RFC 2865, 4.4).
  if (code !== 'Access-Accept') return fail(`the RADIUS server sent an ${code}`);
  try {
    const granted = grantIn(attributes, request);
    const result = login.accept?.() ?? OK;
    if (result.status === 'ok') addTo(request.grant, granted);
    return result;
  } catch (error) {
    if (error instanceof Denial) return fail(`the RADIUS server ${error.message}`);
    throw error;
  }
}

/** All of RadAuth and RadAliasAuth but how they name the user. */
export function radiusAuthenticator(
  loginOf: (request: AuthRequest) => Login | AuthResult,
  options: RadiusOptions & { readonly includeAliases: boolean },
  context: AuthContext,
): Authenticator {
  const { name } = context.config.get(zoneSettings);
  const client = new RadiusClient(options, { name, home: context.config.get(hostSettings).home }, context);

  function describeRequest(
    list: AttributeList,
    { from, aliases, call }: AuthRequest,
    called: string | undefined,
  ): void {
    list
      .integer(Type.serviceType, call?.answering ? ServiceType.callCheck : ServiceType.login)
      .framedAddress(from.ip)
      .text(Type.callingStationId, call?.callingNumber)
      .text(Type.calledStationId, called);
    if (!options.appendCisco) return;
    if (call) {
      list
        .cisco('h323-conf-id', call.identity && ciscoGuid(call.identity.conferenceId))
        .cisco('h323-call-origin', call.answering ? 'answer' : 'originate')
        .cisco('h323-call-type', 'VoIP')
        .cisco('h323-gw-id', name);
    } else if (options.includeAliases) {
      for (const names of aliasLists(aliases)) list.avPair('h323-ivr-out', `terminal-alias:${names};`);
    }
  }

  return {
    check(request) {
      const login = loginOf(request);
      if ('status' in login) return login;
      const { attributes: list, password } = login;
      const { call } = request;
      const called = options.useDialledNumber ? call?.dialledNumber : call?.calledNumber;
      // The server would take it for a registration, and price nothing.
      if (call && !call.answering && !called) return fail('the call has no destination');
      describeRequest(list, request, called);
      // The start of a name or a number may be somebody else's.
      if (list.hasCutText || !fitsInPacket(list.items) || Buffer.byteLength(password ?? '') > MAX_PASSWORD_BYTES) {
        return fail('its names or numbers are too long for RADIUS');
      }
      return client
        .ask({ code: 'Access-Request', attributes: list.items, password })
        .then((reply) => verdictOn(reply, request, login));
    },
    describe: () => client.describe(),
    close: () => client.close(),
  };
}
