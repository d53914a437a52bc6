const COLUMN_WIDTH = 28;

/** A message sequence chart in text. Messages pass between neighboring columns. */
export class Ladder {
  constructor(private readonly parties: readonly string[]) {}

  get heading(): string {
    return this.parties.reduce(
      (line, name, index) => line.padEnd(Math.max(index * COLUMN_WIDTH + 3 - Math.floor(name.length / 2), 0)) + name,
      '',
    );
  }

  arrow(from: number, to: number, label: string): string {
    const width = COLUMN_WIDTH - 1;
    const shaft = `---- ${label} `.padEnd(width - 1, '-');
    const gaps = this.parties
      .slice(1)
      .map((_, gap) =>
        gap !== Math.min(from, to) ? ' '.repeat(width) : from < to ? `${shaft}>` : `<${shaft.slice(1)}-`,
      );
    return `   |${gaps.join('|')}|`;
  }
}
