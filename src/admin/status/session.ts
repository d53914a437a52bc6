import type { Pattern } from '../../base/pattern.js';
import type { StatusConnection } from './connection.js';

/** What is sent at each trace level and above. Notices pass the filters too. */
export const EventLevel = { notice: 0, cdr: 1, ras: 2 } as const;
export type EventLevel = (typeof EventLevel)[keyof typeof EventLevel];

/** A client that has been let in, and what it wants to hear. */
export class StatusSession {
  filtering = false;

  constructor(
    readonly id: number,
    readonly connection: StatusConnection,
    readonly user: string,
    public traceLevel: number,
    readonly filters: Record<'include' | 'exclude', Pattern[]>,
  ) {}

  notify(level: EventLevel, line: string): void {
    if (level <= this.traceLevel && (level === EventLevel.notice || this.#passes(line)))
      this.connection.writeEvent(`${line}\r\n`);
  }

  #passes(line: string): boolean {
    const matches = (pattern: Pattern) => pattern.test(line);
    return !this.filtering || (!this.filters.exclude.some(matches) && this.filters.include.some(matches));
  }
}
