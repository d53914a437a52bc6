import { defineSqlSection, querySetting } from '../../backends/sql/section.js';
import type { TemplateValue } from '../../config/template.js';
import { aliasText, formatAliases } from '../../protocol/alias.js';
import { formatGuid } from '../../protocol/h225.js';
import { zoneSettings } from '../../zone/settings.js';
import { type AuthModule, next } from '../module.js';
import type { AuthEvent, AuthRequest } from '../request.js';
import { verdictOf } from './verdict.js';

const NAME = 'SQLAuth';

const sourceInfo = ({ call }: AuthRequest) => formatAliases(call?.sourceAliases);

/** Every query may use each. What a request lacks is empty, or 0 for a number. */
const VARIABLES = {
  g: (_request, gatekeeper) => gatekeeper,
  gkip: ({ localIp }) => localIp,
  u: ({ userName }) => userName,
  callerip: ({ from }) => from.ip,
  aliases: ({ aliases, grant }) => (grant.aliases ?? aliases).map(aliasText).join(','),
  nbid: ({ neighbor }) => neighbor ?? '',
  nbip: ({ from }) => from.ip,
  'Calling-Station-Id': ({ call }) => call?.callingNumber ?? '',
  'Called-Station-Id': ({ call }) => call?.calledNumber ?? '',
  'Dialed-Number': ({ call }) => call?.dialledNumber ?? '',
  'src-info': sourceInfo,
  SrcInfo: sourceInfo,
  'dest-info': ({ call }) => formatAliases(call?.destinationAliases),
  CallId: ({ call }) => formatGuid(call?.identity?.callId ?? '', ' '),
  bandwidth: ({ call }) => call?.bandwidth ?? 0,
  answer: ({ call }) => Number(call?.answering === true),
  arq: ({ event }) => Number(event === 'ARQ'),
  'from-neighbor': ({ neighbor }) => Number(neighbor !== undefined),
  'from-registered': ({ registration }) => Number(registration !== undefined),
} satisfies Record<string, (request: AuthRequest, gatekeeper: string) => TemplateValue>;

const query = (key: string, subject: string) =>
  querySetting(key, Object.keys(VARIABLES) as (keyof typeof VARIABLES)[], `Decides on ${subject}.`);

const section = defineSqlSection(NAME, {
  registration: query('RegQuery', 'an RRQ'),
  location: query('NbQuery', 'an LRQ'),
  call: query('CallQuery', 'an ARQ or a Setup'),
});

const queryFor = (event: AuthEvent) => (event === 'RRQ' ? 'registration' : event === 'LRQ' ? 'location' : 'call');

export const sqlAuth: AuthModule = {
  name: NAME,
  events: ['RRQ', 'ARQ', 'LRQ', 'Setup', 'SetupUnreg'],
  config: [section],
  require: (reader, rule, events) => section.require(reader, rule, events.map(queryFor)),
  create({ config, databases }) {
    const pool = databases.poolFor(section, config).warmUp();
    const { queries } = config.get(section);
    const gatekeeper = config.get(zoneSettings).name;
    return {
      async check(request) {
        const chosen = queries[queryFor(request.event)];
        if (!chosen) return next(`no query for ${request.event}`);
        return verdictOf(await pool.run(chosen, (name) => VARIABLES[name](request, gatekeeper)), request);
      },
      describe: () => pool.describe(),
    };
  },
};
