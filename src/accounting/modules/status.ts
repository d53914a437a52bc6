import { defineSettings } from '../../config/declare.js';
import { eventTemplates } from '../event-templates.js';
import type { AcctModule } from '../module.js';
import { CALL_EVENTS, ENDPOINT_EVENTS } from '../record.js';
import { ownTimestampFormat, recordLine, timestampSettings } from '../variables.js';

const settings = defineSettings('StatusAcct', { ...eventTemplates, format: ownTimestampFormat });

export const statusAcct: AcctModule = {
  name: 'StatusAcct',
  events: [...CALL_EVENTS, ...ENDPOINT_EVENTS],
  config: [settings],
  keepsNothing: true,
  create({ config, announce }) {
    const own = config.get(settings);
    const format = own.format ?? config.get(timestampSettings).format;
    return {
      log(record) {
        if (record.event === 'on' || record.event === 'off') return 'next';
        announce(recordLine(own[record.event], record, format));
        return 'ok';
      },
    };
  },
};
