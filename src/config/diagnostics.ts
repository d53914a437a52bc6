import { oneLine } from '../base/text.js';

/** Where a value came from. Line 0 is the file as a whole, or the command line. */
export interface Origin {
  readonly file: string;
  readonly line: number;
}

export interface Diagnostic extends Origin {
  /** An error stops a start or a reload. A note is about a setting that is harmless. */
  readonly severity: 'error' | 'warning' | 'note';
  readonly message: string;
}

export function formatOrigin({ file, line }: Origin): string {
  return line > 0 ? `${file}:${line}` : file;
}

export function formatDiagnostic(diagnostic: Diagnostic): string {
  return oneLine(`${formatOrigin(diagnostic)}: ${diagnostic.severity}: ${diagnostic.message}`);
}

export class Diagnostics {
  readonly #found: Diagnostic[] = [];

  get hasErrors(): boolean {
    return this.#found.some(({ severity }) => severity === 'error');
  }

  /** In the order of the file. */
  get all(): Diagnostic[] {
    return this.#found.toSorted((a, b) => a.line - b.line);
  }

  add(severity: Diagnostic['severity'], { file, line }: Origin, message: string): void {
    this.#found.push({ severity, file, line, message });
  }
}
