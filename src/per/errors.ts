/** Bytes that are not an encoding of the type, or a value that is not of the type. */
export class PerError extends Error {
  override readonly name = 'PerError';

  constructor(
    /** Such as `RasMessage.registrationRequest.terminalAlias[1].h323_ID`. */
    readonly path: string,
    readonly problem: string,
  ) {
    super(`${path}: ${problem}`);
  }
}

/** A PerError on its way out, collecting its path. Not an Error, so that only one stack trace is captured. */
export class Fault {
  path = '';

  constructor(readonly problem: string) {}
}

/** Notes the field name or list index that `error` is leaving; no name stands for the enclosing value itself. */
export function within(error: unknown, step: string | number | undefined): unknown {
  if (error instanceof Fault && step !== '' && step !== undefined) {
    error.path = (typeof step === 'number' ? `[${step}]` : `.${step}`) + error.path;
  }
  return error;
}

export function wrongType(value: unknown, expected: string): Fault {
  if (value === undefined) return new Fault('is missing');
  const found = typeof value === 'number' || value === null ? String(value) : `a value of type ${typeof value}`;
  return new Fault(`expected ${expected}, not ${found}`);
}

export function outOfRange(value: unknown, min: number, max: number): Fault {
  return Number.isInteger(value) ? new Fault(`${value} is outside ${min}..${max}`) : wrongType(value, 'an integer');
}

export function wrongSize(size: number, min: number, max: number): Fault {
  return new Fault(min === max ? `size ${size} is not ${min}` : `size ${size} is outside ${min}..${max}`);
}

export function badCharacter(code: number): Fault {
  return new Fault(`character U+${code.toString(16).toUpperCase().padStart(4, '0')} is not in the alphabet`);
}

export function noSuchAlternative(): Fault {
  return new Fault('no such alternative');
}
