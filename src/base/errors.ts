import { getSystemErrorMap } from 'node:util';

/** A fault in what the operator gave us. Its message is complete: no stack trace goes with it. */
export class OperatorError extends Error {}

export function errorCode(error: unknown): string | undefined {
  return error instanceof Error && 'code' in error && typeof error.code === 'string' ? error.code : undefined;
}

export const noDescriptor = (): Error => Object.assign(new Error('too many open files'), { code: 'EMFILE' });

export const isOutOfDescriptors = (error: unknown): boolean => ['EMFILE', 'ENFILE'].includes(errorCode(error) ?? '');

/** One phrase for an error: "address already in use", without the system call and its arguments. */
export function describeError(error: unknown): string {
  if (!(error instanceof Error)) return String(error);
  const known = 'errno' in error && typeof error.errno === 'number' && getSystemErrorMap().get(error.errno);
  return known ? known[1] : error.message;
}

/** For a package that cannot be loaded. After the first line, the loader lists all the places that it has tried. */
export const describeLoadFailure = (error: unknown): string => describeError(error).split('\n')[0] ?? '';
