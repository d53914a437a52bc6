/** Cells as [OID, type, value], with the type names of snmpd.conf. A string that starts with 0x is in hex. */

export const ITU = '0.0.8.341.1.2.1';
export const DRAFT = '1.3.6.1.3.221.2';
export const Status = { idle: 1, connecting: 2, connected: 3, disconnecting: 4, disconnected: 5 };

const row = (table, index, firstColumn, cells) =>
  cells.map(([type, value], at) => [`${table}.${firstColumn + at}.${index}`, type, value]);
const integer = (value) => ['integer', value];
const counter = (value) => ['counter', value];
const octets = (value) => ['octet_str', value];

/** A call at 2x64k with H.261 CIF and G.722, under H.233. */
export function ituEntity(index, { status = Status.idle, site = '4930123', lines = [{}] } = {}) {
  const [can, call] = [['0xc200', '0xc0'].map(octets), ['0x40', '0x80', '0x40', '0x08', '0x0100', '0x80'].map(octets)];
  return [
    ...row(`${ITU}.1.1.1`, index, 2, [
      ...can,
      integer(320),
      octets('0x89'),
      octets('0x84'),
      integer(0x40),
      integer(0xc0),
    ]),
    ...row(`${ITU}.2.1.1`, index, 1, [integer(status), octets(site), ...call, ...[2, 1, 3, 16].map(integer)]),
    ...row(`${ITU}.3.1.1`, index, 1, [integer(lines.length), ...[500, 4, 3, 2].map(counter)]),
    ...lines.flatMap(({ frames = 0, errors = 0, blocks = 0 }, at) =>
      row(`${ITU}.3.2.1`, `${index}.${at + 1}`, 2, [
        ...[frames, frames, errors, 0, 0].map(counter),
        ['uinteger', blocks],
        ...[0, 0, 0, 0].map(counter),
      ]),
    ),
  ];
}

/** Its encryption is 2 and its remote control 1, as in `ituEntity`: here they mean the opposite. */
export function draftEntity(index, { status = Status.idle, site = '4930123', frames = 0, errors = 0 } = {}) {
  return [
    ...row(`${DRAFT}.1.1.1`, index, 2, [6, 3, 320, 5, 0x80, 0x40, -0x80000000].map(integer)),
    ...row(`${DRAFT}.2.1.1`, index, 2, [integer(status), octets(site), ...[2, 1, 1, 4, 4, 1, 2, 1].map(integer)]),
    ...row(`${DRAFT}.3.1.1`, index, 2, [frames, frames, errors, 5, 6, 700, 8].map(counter)),
  ];
}
