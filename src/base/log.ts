/**
 * What each trace level adds to errors, warnings and notices:
 * 1 rejections and failed calls, 2 registrations and calls, 3 routing decisions, 4 a line for each message,
 * 5 the messages in full.
 */
export type TraceLevel = 1 | 2 | 3 | 4 | 5;

/** A message may hold a peer's text: the log keeps it on one line. */
export interface Log {
  error(message: string): void;
  warn(message: string): void;
  info(message: string): void;
  /** Ask `traces` first where building the message costs time on a hot path. */
  trace(level: TraceLevel, message: string): void;
  traces(level: TraceLevel): boolean;
  /** Reports and counts a bug of ours, caught where it could end nothing but one message's handling. */
  fault(error: unknown): void;
}
