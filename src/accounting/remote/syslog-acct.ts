import { SyslogClient } from '../../backends/syslog/client.js';
import { hasLogger } from '../../backends/syslog/logger-process.js';
import { defineSettings, setting } from '../../config/declare.js';
import type { Template } from '../../config/template.js';
import { checked, milliseconds, oneOf, text } from '../../config/values.js';
import { eventTemplates } from '../event-templates.js';
import type { AcctModule } from '../module.js';
import type { AcctEvent } from '../record.js';
import { type AcctVariable, ownTimestampFormat, recordLine, timestampSettings } from '../variables.js';

const NAME = 'SyslogAcct';

const constants = (words: string) => oneOf(...words.split(' ').map((word) => `LOG_${word}`));
const FACILITY = constants('USER DAEMON AUTH LOCAL0 LOCAL1 LOCAL2 LOCAL3 LOCAL4 LOCAL5 LOCAL6 LOCAL7');
const LEVEL = constants('EMERG ALERT CRIT ERR WARNING NOTICE INFO DEBUG');
const TAG = checked('word', (word) => (/^[\w.-]{1,32}$/.test(word) ? word : undefined));

const settings = defineSettings(NAME, {
  facility: setting('SyslogFacility', FACILITY, 'LOG_USER', 'The facility of each record.'),
  level: setting('SyslogLevel', LEVEL, 'LOG_INFO', 'The level of each record.'),
  tag: setting('SyslogTag', TAG, 'GnuGk', 'The program name of each record, which syslog rules may select by.'),
  socket: setting('SyslogSocket', text(107), '/dev/log', "The syslog daemon's Unix socket."),
  timeoutMs: setting(
    'RequestTimeout',
    milliseconds(1),
    '5000',
    'How long the daemon may leave a record unread before it counts as failed.',
  ),
  format: ownTimestampFormat,
});

const { start, connect, update, stop } = eventTemplates;
const lines = defineSettings(NAME, { start, connect, update, stop });

export const syslogAcct: AcctModule = {
  name: NAME,
  events: ['start', 'connect', 'update', 'stop'],
  config: [settings, lines],
  async require(reader, rule) {
    if (!(await hasLogger()))
      reader.diagnostics.add(
        'error',
        rule,
        `${NAME} needs util-linux's logger on the PATH (in Debian, the package bsdutils)`,
      );
  },
  create(context) {
    const { config } = context;
    const {
      facility,
      level,
      tag,
      socket,
      timeoutMs,
      format = config.get(timestampSettings).format,
    } = config.get(settings);
    const templates: Partial<Record<AcctEvent, Template<AcctVariable>>> = config.get(lines);
    const priority = `${facility}.${level}`.replaceAll('LOG_', '').toLowerCase();
    const client = new SyslogClient({ socket, tag, priority }, timeoutMs, context);
    return {
      async log(record) {
        const template = templates[record.event];
        if (!template) return 'next';
        await client.send(recordLine(template, record, format));
        return 'ok';
      },
      describe: () => client.describe(),
      close: () => client.close(),
    };
  },
};
