import { defineSettings, derive, setting } from '../config/declare.js';
import { MAIN } from '../config/reader.js';
import { readSchedule, rotationSettings } from '../config/rotation-settings.js';
import { integer, oneOf, optional, text } from '../config/values.js';

export const LOG_FILE = 'LogFile';

const levelSettings = defineSettings(MAIN, {
  level: setting('TraceLevel', integer('level', 0), '0', 'How much to log, from 0 to 5.', { needsRestart: true }),
});

const fileSettings = defineSettings(LOG_FILE, {
  file: setting('Filename', optional(text()), '', 'The log file; if unset, standard error.', { needsRestart: true }),
  period: setting(
    'Rotate',
    oneOf('Hourly', 'Daily', 'Weekly', 'Monthly', '0'),
    '0',
    'How often to start a new log file.',
  ),
  ...rotationSettings,
});

export const logSettings = derive(
  async (reader) => {
    const { level } = await reader.get(levelSettings);
    const { file, period, day, time } = await reader.get(fileSettings);
    if (period === '0') return { level, file, rotation: undefined };
    if (file === undefined)
      reader.diagnostics.add(
        'warning',
        reader.origin(LOG_FILE, 'Rotate'),
        'Rotate has no effect without Filename or -o',
      );
    return { level, file, rotation: readSchedule(reader, LOG_FILE, period, { day, time }) };
  },
  levelSettings,
  fileSettings,
);
