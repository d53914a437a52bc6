import { errorCode, OperatorError } from '../base/errors.js';
import { oneLine } from '../base/text.js';

/** Runs a program to its exit code. The operator's own mistakes are one line; only our bugs get a stack trace. */
export async function exitWith(program: string, main: () => Promise<number>): Promise<void> {
  // As in `nodegk settings | head`.
  process.stdout.on('error', (error) => errorCode(error) === 'EPIPE' || console.error(error));
  let exitCode = 1;
  try {
    exitCode = await main();
  } catch (error) {
    console.error(error instanceof OperatorError ? `${program}: ${oneLine(error.message)}` : error);
  }
  // A peer that keeps a connection open must not keep us running.
  process.stdout.write('', () => process.exit(exitCode));
}
