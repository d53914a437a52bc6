import { BackendError, BackendRefusal } from '../../backends/context.js';
import { defineSqlSection, querySetting } from '../../backends/sql/section.js';
import { defineSettings } from '../../config/declare.js';
import type { AcctModule } from '../module.js';
import { ACCT_EVENTS, type AcctEvent } from '../record.js';
import { ACCT_VARIABLES, ownTimestampFormat, timestampSettings, valuesOf } from '../variables.js';

const NAME = 'SQLAcct';

const query = (key: string, when: string) => querySetting(key, ACCT_VARIABLES, `Runs ${when}.`);

const QUERIES = {
  start: query('StartQuery', 'when a call starts'),
  startAlt: query('StartQueryAlt', 'if StartQuery fails or touches no row'),
  alert: query('AlertQuery', 'when the callee rings'),
  update: query('UpdateQuery', 'when a call connects, and at each update'),
  stop: query('StopQuery', 'when a call ends'),
  stopAlt: query('StopQueryAlt', 'if StopQuery fails or touches no row'),
  register: query('RegisterQuery', 'when an endpoint registers'),
  unregister: query('UnregisterQuery', 'when a registration ends'),
  on: query('OnQuery', 'when the gatekeeper starts'),
  off: query('OffQuery', 'when the gatekeeper stops'),
};

const section = defineSqlSection(NAME, QUERIES);
const settings = defineSettings(NAME, { format: ownTimestampFormat });

const queryFor = (event: AcctEvent) => (event === 'connect' ? 'update' : event);
const ALTERNATIVES: Partial<Record<AcctEvent, keyof typeof QUERIES>> = { start: 'startAlt', stop: 'stopAlt' };

export const sqlAcct: AcctModule = {
  name: NAME,
  events: ACCT_EVENTS,
  config: [section, settings],
  async require(reader, rule, events) {
    // A rule without a list means those events that have a query.
    const isList = events.length < ACCT_EVENTS.length;
    const { queries } = await reader.get(section);
    const hasAny = events.some((event) => queries[queryFor(event)]);
    await section.require(reader, rule, hasAny ? [] : isList ? events.map(queryFor) : ['stop']);
    for (const event of hasAny && isList ? events.filter((one) => !queries[queryFor(one)]) : []) {
      reader.diagnostics.add(
        'warning',
        rule,
        `${event} is not recorded: [${NAME}] has no ${QUERIES[queryFor(event)].key}`,
      );
    }
  },
  create({ config, databases, log }) {
    const pool = databases.poolFor(section, config).warmUp();
    const { queries } = config.get(section);
    const format = config.get(settings).format ?? config.get(timestampSettings).format;
    return {
      async log(record) {
        const name = queryFor(record.event);
        const main = queries[name];
        if (!main) return 'next';
        const values = valuesOf(record, format);
        try {
          const { count } = await pool.run(main, values);
          if (count === 0) throw new BackendRefusal(`${QUERIES[name].key} touched no row`);
        } catch (error) {
          const altName = ALTERNATIVES[record.event];
          const alternative = altName && queries[altName];
          if (!(error instanceof BackendError && alternative)) throw error;
          log.trace(2, `${NAME}: trying ${QUERIES[altName].key} for call ${record.call?.number}: ${error.message}`);
          await pool.run(alternative, values);
        }
        return 'ok';
      },
      describe: () => pool.describe(),
    };
  },
};
