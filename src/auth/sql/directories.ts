import { defineSqlSection, querySetting } from '../../backends/sql/section.js';
import { derive } from '../../config/declare.js';
import { parseHostAndPort } from '../../protocol/address.js';
import { type Alias, aliasFromText, aliasText } from '../../protocol/alias.js';
import { zoneSettings } from '../../zone/settings.js';
import type { Directory, DirectoryModule } from '../module.js';

/** Each costs a query. */
const MAX_ALIASES = 64;

/** The first column of the rows for each alias, as `read` takes it. */
type Find = <Value>(
  aliases: readonly string[],
  ip: string,
  read: (text: string) => Value | undefined,
) => Promise<Value[]>;

function directory(
  name: string,
  variables: readonly ('u' | 'i' | 'g')[],
  description: string,
  create: (find: Find) => Directory,
): DirectoryModule {
  const section = defineSqlSection(name, { query: querySetting('Query', variables, description) });
  const requirements = derive(async (reader) => {
    await reader.get(section);
    if (section.isPresent(reader)) await section.require(reader, reader.origin(name), ['query']);
    return true;
  }, section);
  return {
    config: [requirements],
    create({ config, databases, log }) {
      const { query } = config.get(section).queries;
      if (!query) return undefined;
      const pool = databases.poolFor(section, config).warmUp();
      const g = config.get(zoneSettings).name;
      return create(async (aliases, i, read) => {
        const texts = new Set<string>();
        for (const u of [...new Set(aliases)].slice(0, MAX_ALIASES)) {
          const { rows } = await pool.run(query, (variable) => ({ u, i, g })[variable]);
          for (const [text] of rows) if (text?.trim()) texts.add(text.trim());
        }
        return [...texts].flatMap((text) => {
          const value = read(text);
          if (value === undefined) log.warn(`[${name}]: the query gave "${text}", which is ignored`);
          return value === undefined ? [] : [value];
        });
      });
    },
  };
}

/** An endpoint without an alias may still be assigned by its address. */
const namesOf = (aliases: readonly Alias[]): string[] => (aliases.length > 0 ? aliases.map(aliasText) : ['']);

export const sqlAssignedAliases = directory(
  'AssignedAliases::SQL',
  ['u', 'g'],
  'Gives more aliases, one in each row, for an endpoint with the alias %u.',
  (find) => ({ assignedAliases: (aliases) => find(aliases.map(aliasText), '', aliasFromText) }),
);

export const sqlAssignedGatekeepers = directory(
  'AssignedGatekeepers::SQL',
  ['u', 'i', 'g'],
  'Gives the gatekeeper, and then its alternates, for the alias %u at the IP address %i.',
  (find) => ({ assignedGatekeepers: (aliases, ip) => find(namesOf(aliases), ip, (text) => parseHostAndPort(text, 0)) }),
);
