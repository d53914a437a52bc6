import { type H320Counter, type H320Device, NOTIFICATIONS, STATUSES } from '../h320/types.js';
import { expose, type MetricsFeature } from './metric.js';

/** A value, or null where the device gave none, and then the value of the second label. */
type Figure = readonly [value: number | null, ...label: string[]];

const LINE_ERRORS: Readonly<Record<string, H320Counter>> = {
  frame: 'frameErrors',
  alignment: 'alignmentLosses',
  multiframe_alignment: 'multiframeAlignmentLosses',
  bas: 'basErrors',
  crc4: 'crcErrors',
  e_bit: 'eBits',
  inopportune_bas: 'inopportuneBas',
};

/** `device` is the name of an [EP::...] section. */
export const h320Metrics: MetricsFeature = ({ snmp }, scope) => {
  const perDevice = (name: string, help: string, figures: (device: H320Device) => Figure[], ...label: string[]) =>
    expose(scope, {
      name: `nodegk_h320_${name}`,
      help,
      labelNames: ['device', ...label],
      read: () =>
        snmp.h320.devices.flatMap((device) =>
          figures(device).flatMap(([value, ...rest]) =>
            value === null ? [] : [[value, device.name, ...rest] as const],
          ),
        ),
    });
  const totals = (name: string, help: string, label: string, counters: Readonly<Record<string, H320Counter>>) =>
    perDevice(
      name,
      help,
      (device) => Object.entries(counters).map(([value, counter]) => [device.totals[counter], value]),
      label,
    );

  perDevice('up', 'Whether the last poll of the device found its H.320 entities.', ({ state }) => [
    [Number(state === 'up')],
  ]);
  perDevice('set_back', 'Whether the device goes to the back of the route list.', ({ setback }) => [
    [Number(setback !== null)],
  ]);
  perDevice(
    'entities',
    'H.320 entities, by the status of their call.',
    ({ state, entities }) =>
      state === 'up'
        ? [...STATUSES, null].map((wanted) => [
            entities.filter(({ status }) => status === wanted).length,
            wanted ?? 'unknown',
          ])
        : [],
    'status',
  );
  perDevice(
    'line_error_ratio',
    'The share of frames or CRC blocks in error on the worst line, at the last poll.',
    (device) => [[device.lineErrorPercent === null ? null : device.lineErrorPercent / 100]],
  );
  totals('frames_total', 'H.221 frames.', 'direction', { in: 'framesIn', out: 'framesOut' });
  totals('line_errors_total', 'H.221 errors.', 'kind', LINE_ERRORS);
  perDevice('video_frames_total', 'Video BCH frames received.', (device) => [[device.totals.videoFrames]]);
  totals('video_errors_total', 'Video BCH frames received with errors.', 'kind', {
    correctable: 'videoCorrectableErrors',
    uncorrectable: 'videoUncorrectableErrors',
  });
  perDevice('video_updates_total', 'Requests for a fast video update sent.', (device) => [
    [device.totals.videoUpdatesSent],
  ]);
  perDevice(
    'notifications_total',
    'Traps and informs taken from the device.',
    ({ notifications }) => NOTIFICATIONS.map((name) => [notifications[name], name]),
    'notification',
  );
};
