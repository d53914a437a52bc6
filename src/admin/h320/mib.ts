import { compareOids, type Oid, oid, Tag } from '../../backends/snmp/ber.js';
import { type Binding, numberIn, type Value } from '../../backends/snmp/pdu.js';
import { forEachInSlices } from '../../base/eventually.js';
import {
  type H320Entity,
  type H320Flags,
  type H320Line,
  type H320Notification,
  type H320Tree,
  NOTIFICATIONS,
  STATUSES,
} from './types.js';

/** H.341's H320ENTITY-MIB, and the draft that devices implemented before it. */
export const ROOTS: Readonly<Record<H320Tree, Oid>> = {
  itu: oid('0.0.8.341.1.2.1'),
  experimental: oid('1.3.6.1.3.221.2'),
};

const words = (text: string): string[] => text.trim().split(/\s+/);

// The bits of H.341's textual conventions, from bit 0.
const LINE_RATES = words(`64k 2x64k 3x64k 4x64k 5x64k 6x64k 384k 2x384k 3x384k 5x384k 1536k 1920k 128k 192k 256k 320k
  512k 768k 1152k 1452k`);
const VIDEO = words(`h261-cif h261-qcif h263-sqcif h263-qcif h263-cif h263-4cif h263-16cif h262-spml-sif h262-spml-2sif
  h262-spml-4sif h262-mpml-sif h262-mpml-2sif h262-mpml-4sif`);
const AUDIO = words(`g711a-64k g711a-56k g711u-64k g711u-56k g722-64k g722-56k g722-48k g728 g723.1-5.3k g723.1-6.4k
  g729`);
const DATA = words('t120 dsm-cc user-data t84 t434 h224 nlpid dsvd h222-partitioning t30 t140 other');

const HANG_UPS = ['nearEndUser', 'nearEndSystem', 'farEnd'] as const;
/** More than any of the conventions needs. */
const MAX_FLAG_BYTES = 8;
const MAX_SITE_BYTES = 255;

type Cell = Value | undefined;

const number = (cell: Cell): number | null => (cell && numberIn(cell)) ?? null;
const count = (cell: Cell): number | null => {
  const value = number(cell);
  return value !== null && value >= 0 ? value : null;
};

/** `names` start at 1. */
const choice = <const Name>(cell: Cell, names: readonly Name[]): Name | null => names[(number(cell) ?? 0) - 1] ?? null;

/** Bit 0 is the highest of the first byte. */
function bitsOf(bytes: Buffer): number[] {
  const all = Array.from({ length: 8 * Math.min(bytes.length, MAX_FLAG_BYTES) }, (_, bit) => bit);
  return all.filter((bit) => (bytes[bit >> 3] ?? 0) & (0x80 >> (bit & 7)));
}

/**
 * Some bit sets are declared Integer32, and the MIB does not say how many bytes that is. We name the bits where one
 * byte, or four, make sense of all of them.
 */
function flags(cell: Cell, names: readonly string[]): H320Flags {
  const named = (bits: number[]) => bits.map((bit) => names[bit] ?? `bit ${bit}`);
  if (cell?.tag === Tag.octets) return named(bitsOf(cell.content));
  const value = number(cell);
  if (value === null) return null;
  const bytes = Buffer.alloc(4);
  bytes.writeUInt32BE(value >>> 0);
  const bits = bitsOf(value >>> 8 === 0 ? bytes.subarray(3) : bytes);
  return bits.every((bit) => bit < names.length) ? named(bits) : [`0x${(value >>> 0).toString(16)}`];
}

/** A table's cells, by its path below the root: "1.1.1". */
type Row = (table: string, column: number) => Cell;

function lineOf(index: number | null, cell: (column: number) => Cell): H320Line {
  const isItu = index !== null;
  return {
    index,
    framesIn: count(cell(2)),
    framesOut: count(cell(3)),
    frameErrors: count(cell(4)),
    alignmentLosses: count(cell(5)),
    multiframeAlignmentLosses: count(cell(6)),
    errorPerformance: count(cell(7)),
    basErrors: count(cell(8)),
    crcErrors: isItu ? count(cell(9)) : null,
    eBits: isItu ? count(cell(10)) : null,
    inopportuneBas: isItu ? count(cell(11)) : null,
  };
}

const CAPABILITIES = '1.1.1';
const CALLS = '2.1.1';
/** In the experimental tree, this is the table of H.221 counters. */
const CHANNELS = '3.1.1';
const CONNECTIONS = '3.2.1';

function entityOf(tree: H320Tree, index: number, row: Row, lines: H320Line[]): H320Entity {
  const isItu = tree === 'itu';
  const can = (column: number) => row(CAPABILITIES, column);
  // The draft starts this table at column 2, and ends it before the last two.
  const call = (column: number) => (isItu ? row(CALLS, column) : column <= 10 ? row(CALLS, column + 1) : undefined);
  const channel = (column: number) => (isItu ? count(row(CHANNELS, column)) : null);
  /** The draft's own conventions are not published with it. */
  const standard = (cell: Cell, names: readonly string[]) => flags(cell, isItu ? names : []);
  /** "other" comes first in the ITU tree, and last in the draft. */
  const withOther = <const Name>(name: Name) => (isItu ? (['other', name] as const) : ([name, 'other'] as const));
  const site = call(2);
  const draftData = choice(call(8), ['t120', 'other']);
  return {
    index,
    status: choice(call(1), STATUSES),
    capabilities: {
      lineRates: standard(can(2), LINE_RATES),
      video: standard(can(3), VIDEO),
      maxVideoRate: number(can(4)),
      audio: standard(can(5), AUDIO),
      data: flags(can(6), isItu ? DATA : ['t120', 'other']),
      encryption: flags(can(7), withOther('h233')),
      remoteControl: flags(can(8), withOther('h281')),
    },
    call: {
      site: site?.tag === Tag.octets ? site.content.toString('utf8', 0, MAX_SITE_BYTES) : null,
      lineRate: standard(call(3), LINE_RATES),
      videoIn: standard(call(4), VIDEO),
      videoOut: standard(call(5), VIDEO),
      audioIn: standard(call(6), AUDIO),
      audioOut: standard(call(7), AUDIO),
      data: isItu ? flags(call(8), DATA) : draftData && [draftData],
      encryption: choice<'h233' | 'other'>(call(9), withOther('h233')),
      remoteControl: choice<'h281' | 'other'>(call(10), withOther('h281')),
      lastHangUp: choice(call(11), HANG_UPS),
      lastCause: number(call(12)),
    },
    channel: {
      connections: channel(1),
      videoFrames: channel(2),
      videoCorrectableErrors: channel(3),
      videoUncorrectableErrors: channel(4),
      videoUpdatesSent: channel(5),
    },
    lines,
  };
}

/** The entities in a walk of a tree's root. What belongs to none of its tables is left out. */
export async function entitiesIn(tree: H320Tree, bindings: readonly Binding[]): Promise<H320Entity[]> {
  const cells = new Map<string, Value>();
  /** Each entity's connections. */
  const found = new Map<number, Set<number | null>>();
  await forEachInSlices(bindings, ({ name, value }) => {
    const arcs = name.slice(ROOTS[tree].length);
    const table = arcs.slice(0, 3).join('.');
    const [, , , column, entity, connection] = arcs;
    const isConnection = tree === 'itu' && table === CONNECTIONS && arcs.length === 6;
    if (!entity || !(isConnection || ([CAPABILITIES, CALLS, CHANNELS].includes(table) && arcs.length === 5))) return;
    cells.set(`${table} ${column} ${entity} ${connection ?? null}`, value);
    const lines = found.get(entity) ?? new Set();
    if (isConnection || (tree === 'experimental' && table === CHANNELS)) lines.add(connection ?? null);
    found.set(entity, lines);
  });
  const entities: H320Entity[] = [];
  await forEachInSlices(found, ([index, connections]) => {
    const row = (table: string, column: number, line: number | null = null) =>
      cells.get(`${table} ${column} ${index} ${line}`);
    const lines = [...connections].map((line) =>
      lineOf(line, (column) => row(line === null ? CHANNELS : CONNECTIONS, column, line)),
    );
    entities.push(entityOf(tree, index, row, lines));
  });
  return entities.sort((a, b) => a.index - b.index);
}

/** Only the draft defines them. An SNMPv1 trap's name has a 0 before its number. */
export function notificationNamed(name: Oid): H320Notification | undefined {
  const events = [...ROOTS.experimental, 4];
  return NOTIFICATIONS.find((_, at) =>
    [[at + 1], [0, at + 1]].some((tail) => compareOids(name, [...events, ...tail]) === 0),
  );
}
