import { HttpError } from '../errors.js';
import { withDefault, wordParameter } from '../parameters.js';
import { type HttpFeature, jsonRoute } from '../route.js';
import { array, integer, named, object, string, type ValueOf, words } from '../schema.js';

export const WarningsJson = named(
  'Warnings',
  object({
    items: array(
      object({
        severity: words(['warning', 'note'], 'A note is about a setting that is harmless.'),
        file: string(),
        line: integer('0 for the file as a whole.'),
        message: string(),
      }),
      'What nodegk check says of the config in force.',
    ),
    reloadErrors: array(string(), 'Why the last reload was refused; empty if it was not.'),
  }),
);
export type WarningsJson = ValueOf<typeof WarningsJson>;

const SCOPES = { all: 'Full', endpoints: 'EP', auth: 'Auth', accounting: 'Acct', capacity: 'CapacityControl' } as const;

export const configRoutes: HttpFeature = ({ daemon }, scope) => {
  let reloadErrors: readonly string[] = [];
  scope.on('reloadEnded', (errors) => {
    reloadErrors = errors;
  });
  const warnings = (): WarningsJson => ({
    items: daemon.diagnostics.flatMap(({ severity, file, line, message }) =>
      severity === 'error' ? [] : { severity, file, line, message },
    ),
    reloadErrors,
  });
  return [
    jsonRoute({
      method: 'GET',
      path: '/api/warnings',
      id: 'getWarnings',
      summary: 'What is wrong with the config.',
      returns: WarningsJson,
      handle: warnings,
    }),
    jsonRoute({
      method: 'POST',
      path: '/api/reload',
      id: 'reloadConfig',
      summary: 'Read the config file again, as Reload does. Returns the warnings about the new config.',
      query: {
        scope: withDefault(
          wordParameter('The sections to read.', ['all', 'endpoints', 'auth', 'accounting', 'capacity']),
          'all',
        ),
      },
      returns: WarningsJson,
      errors: { 422: 'The file has errors, one on each line of the message. The old config stays in force.' },
      async handle({ query }) {
        const errors = await daemon.reload(SCOPES[query.scope]);
        if (errors.length > 0) throw new HttpError(422, errors.join('\n'));
        return warnings();
      },
    }),
  ];
};
