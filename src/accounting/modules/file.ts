import { stat } from 'node:fs/promises';
import { dirname } from 'node:path';
import { rfc822 } from '../../base/timestamp.js';
import { defineSettings, derive, setting } from '../../config/declare.js';
import { readSchedule, rotationSettings } from '../../config/rotation-settings.js';
import { flag, oneOf, optional, text, type ValueType, withoutRemark } from '../../config/values.js';
import { cdrLine } from '../cdr.js';
import type { AcctModule } from '../module.js';
import { acctTemplate, ownTimestampFormat, recordLine, timestampSettings } from '../variables.js';
import { RecordFile, type Rotation } from './record-file.js';

const SECTION = 'FileAcct';
const period = oneOf('Hourly', 'Daily', 'Weekly', 'Monthly', '0');

const rotate: ValueType<ReturnType<typeof period.parse> | Rotation> = {
  name: 'Hourly, Daily, Weekly, Monthly, L<lines> or S<bytes>',
  parse(value) {
    const [, unit, count, scale = ''] = /^([ls])([1-9]\d*)([km]?)$/.exec(withoutRemark(value).toLowerCase()) ?? [];
    if (!unit) return period.parse(value);
    const limit = Number(count) * (unit === 'l' ? 1000 : 1024) ** ['', 'k', 'm'].indexOf(scale);
    return unit === 'l' ? { lines: limit } : { bytes: limit };
  },
};

const settings = defineSettings(SECTION, {
  path: setting('DetailFile', text(), '', 'The file that a line for each call is added to.'),
  standard: setting(
    'StandardCDRFormat',
    optional(flag),
    '',
    "Write the status port's CDR; if unset, unless there is a CDRString.",
  ),
  line: setting('CDRString', optional(acctTemplate), '', 'The line for a call.'),
  format: ownTimestampFormat,
  rotate: setting('Rotate', rotate, '0', 'When to start a new file. A count may end in k or m.'),
  ...rotationSettings,
});

const fileConfig = derive(async (reader) => {
  const { path, standard, line, format, rotate: when, day, time } = await reader.get(settings);
  if (standard !== undefined && standard === (line !== undefined)) {
    const problem = standard
      ? 'CDRString is ignored: StandardCDRFormat is on'
      : 'there is no CDRString, so the standard format is used';
    reader.diagnostics.add('warning', reader.origin(SECTION, 'StandardCDRFormat'), problem);
  }
  const rotation: Rotation =
    typeof when !== 'string'
      ? when
      : when === '0'
        ? {}
        : { schedule: readSchedule(reader, SECTION, when, { day, time }) };
  return { path, line: standard ? undefined : line, format, rotation };
}, settings);

export const fileAcct: AcctModule = {
  name: SECTION,
  events: ['stop'],
  config: [fileConfig],
  async require(reader, rule) {
    const { path } = await reader.get(fileConfig);
    const isFolder = (place: string) =>
      stat(place).then(
        (found) => found.isDirectory(),
        () => false,
      );
    if (path === '') reader.diagnostics.add('error', rule, `${SECTION} needs DetailFile in [${SECTION}]`);
    else if (!(await isFolder(dirname(path))) || (await isFolder(path)))
      reader.diagnostics.add(
        'error',
        reader.origin(SECTION, 'DetailFile'),
        `DetailFile: ${path} is not a file in a folder that exists`,
      );
  },
  create({ config, clock, log }) {
    const { path, line, format, rotation } = config.get(fileConfig);
    const file = new RecordFile(path, rotation, clock, log);
    return {
      log(record) {
        if (!record.call) return 'next';
        const written = line
          ? recordLine(line, record, format ?? config.get(timestampSettings).format)
          : cdrLine(record.call, format ?? rfc822, record.gatekeeperName);
        return file.append(written).then(() => 'ok');
      },
      describe: () => [`File: ${path}`],
      close: () => file.close(),
    };
  },
};
