import { oneField } from '../../../base/text.js';
import { CHANNEL_COUNTERS, type H320Device, type H320Flags, LINE_COUNTERS } from '../../h320/types.js';
import type { Command } from '../command.js';

type Field = H320Flags | string | number;

const textOf = (field: Field): string => oneField(typeof field === 'object' ? (field?.join(',') ?? '') : String(field));
const record = (...fields: Field[]): string => fields.map(textOf).join('|');

/** Leaves out what the device did not give. */
function pairs(tag: string, values: readonly (readonly [string, Field])[]): string[] {
  const given = values.flatMap(([name, field]) => (field === null ? [] : `${name}=${textOf(field)}`));
  return given.length > 0 ? [[tag, ...given].join('|')] : [];
}

function* linesOf(device: H320Device): Generator<string> {
  const { name, address, state, tree, freeEntities, lineErrorPercent, setback, problem, entities } = device;
  yield record('H320', name, address, state, tree, entities.length, freeEntities, lineErrorPercent, setback ?? problem);
  for (const { index, status, capabilities, call, channel, lines } of entities) {
    yield record('  Entity', index, status);
    yield* pairs('    Capabilities', Object.entries(capabilities));
    yield* pairs('    Call', Object.entries(call));
    yield* pairs(
      '    Channel',
      (['connections', ...CHANNEL_COUNTERS] as const).map((key) => [key, channel[key]]),
    );
    for (const line of lines)
      yield* pairs(
        '    Line',
        (['index', ...LINE_COUNTERS, 'errorPerformance'] as const).map((key) => [key, line[key]]),
      );
  }
}

export const h320Command: Command = {
  names: ['PrintH320Entities', 'ph320'],
  arguments: '[ALIAS]',
  help: 'List the H.320 entities of the endpoints that are polled by SNMP, or of one.',
  *run(alias, { snmp }) {
    const devices = snmp.h320.devices.filter(({ name }) => alias === '' || name.toLowerCase() === alias.toLowerCase());
    yield 'H320Entities';
    for (const device of devices) yield* linesOf(device);
    yield* [`Number of Devices: ${devices.length}`, ';'];
  },
};
