import { describe, expect, test } from 'vitest';
import { progressOf } from '../../src/admin/h320/counters.js';
import { entitiesIn } from '../../src/admin/h320/mib.js';
import { DRAFT, draftEntity, ITU, ituEntity, Status } from '../support/h320-tables.js';
import { bindingsOf } from '../support/snmp.js';

const itu = (cells) => entitiesIn('itu', bindingsOf(cells));

test('the ITU tree', async () => {
  expect(
    await itu(ituEntity(4, { status: Status.connected, lines: [{ frames: 2 ** 32 - 1 }, { blocks: 3 }] })),
  ).toMatchObject([
    {
      index: 4,
      status: 'connected',
      capabilities: {
        ...{ lineRates: ['64k', '2x64k', '384k'], video: ['h261-cif', 'h261-qcif'], maxVideoRate: 320 },
        ...{ audio: ['g711a-64k', 'g722-64k', 'g728'], data: ['t120', 'h224'] },
        ...{ encryption: ['h233'], remoteControl: ['other', 'h281'] },
      },
      call: {
        ...{ site: '4930123', lineRate: ['2x64k'], videoIn: ['h261-cif'], videoOut: ['h261-qcif'] },
        ...{ audioIn: ['g722-64k'], audioOut: ['g728'], data: ['t120'] },
        ...{ encryption: 'h233', remoteControl: 'other', lastHangUp: 'farEnd', lastCause: 16 },
      },
      channel: { connections: 2, videoFrames: 500, videoUpdatesSent: 2 },
      lines: [
        { index: 1, framesIn: 2 ** 32 - 1 },
        { index: 2, errorPerformance: 3 },
      ],
    },
  ]);
});

test('the experimental tree has other columns and other numbers', async () => {
  expect(await entitiesIn('experimental', bindingsOf(draftEntity(1, { frames: 9, errors: 4 })))).toMatchObject([
    {
      status: 'idle',
      capabilities: { lineRates: ['0x6'], data: ['t120'], encryption: ['other'], remoteControl: ['h281'] },
      call: {
        site: '4930123',
        lineRate: ['0x2'],
        data: ['t120'],
        encryption: 'other',
        remoteControl: 'h281',
        lastCause: null,
      },
      channel: { connections: null, videoFrames: null },
      lines: [{ index: null, framesIn: 9, frameErrors: 4, errorPerformance: 700, basErrors: 8, crcErrors: null }],
    },
  ]);
});

test('what is missing, or is not what the MIB says, is null', async () => {
  const cells = [
    [`${ITU}.2.1.1.1.1`, 'integer', 9],
    [`${ITU}.2.1.1.2.1`, 'integer', 5],
    [`${ITU}.1.1.1.3.1`, 'octet_str', '0x0001'],
    [`${ITU}.1.1.1.7.1`, 'integer', 1],
    [`${ITU}.3.2.1.2.1.1`, 'integer', -5],
    [`${ITU}.9.1.1.1.2`, 'integer', 1],
  ];
  expect(await itu(cells)).toMatchObject([
    {
      ...{ status: null, call: { site: null, lineRate: null }, lines: [{ framesIn: null }] },
      capabilities: { video: ['bit 15'], encryption: ['0x1'], audio: null },
    },
  ]);
  expect(await entitiesIn('experimental', bindingsOf([[`${DRAFT}.1.1.0`, 'counter', 5]]))).toEqual([]);
});

describe('between two polls', () => {
  const { connected, connecting, disconnected } = Status;
  const at = (status, frames, errors, more = {}) =>
    itu(ituEntity(1, { status, lines: [{ frames, errors, ...more }], ...more }));

  test.each([
    ['a call goes on', at(connected, 1000, 500), at(connected, 4000, 530), [3000, 30, 1]],
    ['a counter wraps', at(connected, 2 ** 32 - 1000, 500), at(connected, 2000, 530), [3000, 30, 1]],
    ['a new call is shorter', at(connected, 9000, 10), at(connected, 1000, 200), [1000, 200, 20]],
    ['a new call is longer', at(disconnected, 500, 400), at(connected, 2000, 400), [2000, 400, 20]],
    ['another site is called', at(connected, 500, 0), at(connected, 2000, 20, { site: '5' }), [2000, 20, 1]],
    ['a new call has sent nothing yet', at(disconnected, 500, 400), at(connecting, 500, 400), [0, 0, undefined]],
    [
      'an old call keeps its figures',
      at(disconnected, 500, 400),
      at(disconnected, 500, 400, { blocks: 50 }),
      [0, 0, undefined],
    ],
    ['too few frames', at(connected, 500, 0), at(disconnected, 510, 9), [10, 9, undefined]],
    ['only errors come', at(connected, 500, 0), at(connected, 500, 300), [0, 300, 100]],
    ['CRC blocks are in error', at(connected, 0, 0), at(connected, 3000, 0, { blocks: 35 }), [3000, 0, 70]],
    ['it is the first', [], at(disconnected, 500, 400), [undefined, undefined, undefined]],
  ])('%s', async (_, before, now, wanted) => {
    const { gains, worst } = progressOf('itu', await before, await now);
    expect([gains.framesIn, gains.frameErrors, worst?.percent]).toEqual(wanted);
  });
});
