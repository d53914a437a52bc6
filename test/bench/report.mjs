/** Servers that are compared take turns, so that a busy moment of the machine does not fall on one of them. */
export const ROUNDS = 5;

export const percentile = (values, share) => values.toSorted((a, b) => a - b)[Math.floor(values.length * share)];
export const median = (values) => percentile(values, 0.5);

/** The results of each measurement, by round. */
export async function rounds(measurements, count = ROUNDS) {
  const results = measurements.map(() => []);
  for (let round = 0; round < count; round++) {
    for (const [index, measure] of measurements.entries()) results[index].push(await measure());
  }
  return results;
}

/** The median of each measurement. */
export const inTurns = async (measurements) => (await rounds(measurements)).map(median);

export function print(name, ...cells) {
  console.log(name.padEnd(46) + cells.map((cell) => String(cell).padStart(20)).join(''));
}

export function heading(name, ...columns) {
  console.log();
  print(name, ...columns);
}

export function cost(microseconds, base) {
  const ratio = microseconds / base;
  return `${microseconds.toFixed(microseconds < 100 ? 1 : 0)} µs, ${ratio.toFixed(ratio < 10 ? 2 : 0)}x`;
}

export const megabytes = (size) => `${size.toFixed(0)} MB`;
