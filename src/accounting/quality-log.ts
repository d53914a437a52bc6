import { stat } from 'node:fs/promises';
import { type BackendContext, BackendError } from '../backends/context.js';
import { defineSqlSection, querySetting } from '../backends/sql/section.js';
import { rfc822 } from '../base/timestamp.js';
import type { LiveConfig } from '../config/config.js';
import { defineSettings, derive, setting } from '../config/declare.js';
import { flag, text } from '../config/values.js';
import { fromTransport } from '../protocol/address.js';
import type { RTCPMeasures } from '../protocol/generated/h460.js';
import { formatGuid } from '../protocol/h225.js';
import type { Registration } from '../zone/registration.js';
import { zoneSettings } from '../zone/settings.js';
import { RecordFile } from './modules/record-file.js';

const SECTION = 'GkQoSMonitor';

export const qualitySettings = defineSettings(SECTION, {
  enabled: setting('Enable', flag, '0', 'Ask endpoints for H.460.9 quality reports.'),
  atEndOnly: setting('CallEndOnly', flag, '1', 'Only for one at the end of a call, and not in each IRR.', {
    spellings: ['DRQOnly'],
  }),
  file: setting(
    'DefaultFile',
    text(),
    '',
    'The file for the reports; without it or a database, they are traced at level 4.',
    {
      spellings: ['DetailFile'],
    },
  ),
});

/** By variable, the file's columns. */
const COLUMNS = {
  ...{ t: 'time', ConfId: 'confId', session: 'session', 'caller-ip': 'SendIP', 'caller-port': 'SendPort' },
  ...{ 'callee-ip': 'RecvIP', 'callee-port': 'RecvPort', 'caller-nat': 'NAT', avgdelay: 'AvgDelay' },
  ...{ packetloss: 'PacketLost', 'packetloss-percent': 'PacketLoss%', avgjitter: 'AvgJitter', bandwidth: 'Bandwidth' },
};
type Column = keyof typeof COLUMNS;
type Row = Record<Column | 'g', string | number>;
const COLUMN_NAMES = Object.keys(COLUMNS) as Column[];

const database = defineSqlSection(`${SECTION}::SQL`, {
  query: querySetting<keyof Row>('Query', [...COLUMN_NAMES, 'g'], 'Stores the report on one media session.'),
});

export const qualityConfig = derive(
  async (reader) => {
    await reader.get(database);
    const usesDatabase = (await reader.get(qualitySettings)).enabled && database.isPresent(reader);
    if (usesDatabase) await database.require(reader, reader.origin(`${SECTION}::SQL`), ['query']);
    return { usesDatabase };
  },
  qualitySettings,
  database,
);

/** A call has no more, and each is a row to write. */
const MAX_SESSIONS = 16;

/** Where H.460.9 reports go: a database, a file, or the trace. */
export class QualityLog {
  #file: { readonly path: string; readonly opened: Promise<RecordFile> } | undefined;

  constructor(private readonly context: BackendContext & { readonly config: LiveConfig }) {}

  add(reporter: Registration, conferenceId: Buffer, sessions: readonly RTCPMeasures[]): void {
    const { config, databases, log } = this.context;
    const { file } = config.get(qualitySettings);
    const query = config.get(qualityConfig).usesDatabase ? config.get(database).queries.query : undefined;
    for (const measures of sessions.slice(0, MAX_SESSIONS)) {
      const row = this.#rowOf(reporter, conferenceId, measures);
      const line = COLUMN_NAMES.map((name) => row[name]).join('|');
      const failed = (error: unknown) =>
        error instanceof BackendError
          ? log.error(`a quality report is not stored: ${error.message}: ${line}`)
          : log.fault(error);
      if (query)
        databases
          .poolFor(database, config.current)
          .run(query, (name) => row[name])
          .catch(failed);
      if (file)
        this.#open(file)
          .then((opened) => opened.append(line))
          .catch(failed);
      if (!query && !file) log.trace(4, `QoS report: ${line}`);
    }
  }

  async close(): Promise<void> {
    await (await this.#file?.opened)?.close();
  }

  #open(path: string): Promise<RecordFile> {
    const { clock, log } = this.context;
    const create = async () => {
      const isNew = !(await stat(path).catch(() => undefined))?.size;
      const file = new RecordFile(path, {}, clock, log);
      // If this fails, so does the first report, and that is logged.
      if (isNew) file.append(Object.values(COLUMNS).join('|')).catch(() => undefined);
      return file;
    };
    if (this.#file?.path !== path) this.#file = { path, opened: create() };
    return this.#file.opened;
  }

  #rowOf({ nat, signalAddress }: Registration, conferenceId: Buffer, measures: RTCPMeasures): Row {
    const { clock, config } = this.context;
    const [sender, receiver] = [measures.rtpAddress.sendAddress, measures.rtpAddress.recvAddress].map(fromTransport);
    const received = measures.mediaReceiverMeasures;
    return {
      g: config.get(zoneSettings).name,
      t: rfc822(clock.wallTime()),
      ConfId: formatGuid(conferenceId.toString('hex'), ' '),
      session: measures.sessionId,
      'caller-ip': nat?.behindNat ? signalAddress.ip : (sender?.ip ?? ''),
      'caller-port': sender?.port ?? 0,
      'caller-nat': Number(nat?.behindNat ?? false),
      'callee-ip': receiver?.ip ?? '',
      'callee-port': receiver?.port ?? 0,
      avgdelay: measures.mediaSenderMeasures?.meanEstimatedEnd2EndDelay ?? 0,
      packetloss: received?.cumulativeNumberOfPacketsLost ?? 0,
      'packetloss-percent': received?.fractionLostRate ?? 0,
      avgjitter: received?.meanJitter ?? 0,
      bandwidth: received?.estimatedThroughput ?? 0,
    };
  }
}
