import { defineSettings, setting } from '../../config/declare.js';
import { MAIN } from '../../config/reader.js';
import { flag, integer, list, milliseconds, pattern, port, timestamp } from '../../config/values.js';

export const statusSettings = defineSettings(MAIN, {
  port: setting('StatusPort', port(0), '7000', 'The TCP port for monitoring and control; 0 turns it off.'),
  traceLevel: setting(
    'StatusTraceLevel',
    integer('level', 0, 2),
    '2',
    'What a new client is sent: 0 replies, 1 also CDRs, 2 all events.',
  ),
  maxClients: setting('MaxStatusClients', integer('clients', 1), '20', 'How many may be connected at once.'),
  writeTimeout: setting(
    'StatusWriteTimeout',
    milliseconds(1),
    '5000',
    'A client that takes no output for this long is disconnected.',
  ),
});

const filters = { ...list(pattern, /\n/), name: pattern.name, joinRepeatsWith: '\n' };

export const filterSettings = defineSettings('GkStatus::Filtering', {
  include: setting(
    'IncludeFilter',
    filters,
    '',
    'After "filter 1", only events that match one of these lines are sent.',
  ),
  exclude: setting(
    'ExcludeFilter',
    filters,
    '',
    'After "filter 1", events that match one of these lines are not sent.',
  ),
});

export const cdrSettings = defineSettings('CallTable', {
  fromNeighbors: setting('GenerateNBCDR', flag, '1', 'Make a CDR for a call whose caller is not registered here.'),
  unconnected: setting('GenerateUCCDR', flag, '0', 'Make a CDR for a call that never connected.'),
  timestamp: setting('TimestampFormat', timestamp, 'RFC822', 'The form of the times in a CDR.'),
});
