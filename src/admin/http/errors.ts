import { OperatorError } from '../../base/errors.js';
import { named, object, string } from './schema.js';

export const ErrorJson = named('Error', object({ error: string('What is wrong, in words.') }));

/** Becomes the response. Any other OperatorError from a handler is a 400. */
export class HttpError extends OperatorError {
  constructor(
    readonly status: number,
    message: string,
    readonly headers: Readonly<Record<string, string>> = {},
  ) {
    super(message);
  }
}
