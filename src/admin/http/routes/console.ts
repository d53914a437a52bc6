import { readFile } from 'node:fs/promises';
import { HttpError } from '../errors.js';
import { type HttpFeature, type Reply, rawRoute } from '../route.js';

/** The build puts the console there. The way is the same from src and from dist. */
const FOLDER = new URL('../../../../dist/console/', import.meta.url);

const TYPES = new Map([
  ['html', 'text/html; charset=utf-8'],
  ['css', 'text/css; charset=utf-8'],
  ['js', 'text/javascript; charset=utf-8'],
  ['svg', 'image/svg+xml'],
]);

async function serve(name: string): Promise<Reply> {
  const missing = new HttpError(404, `the console has no file ${name}`);
  const contentType = TYPES.get(/^[a-z\d-]{1,40}\.([a-z]+)$/.exec(name)?.[1] ?? '');
  if (contentType === undefined) throw missing;
  const body = await readFile(new URL(name, FOLDER)).catch((error: NodeJS.ErrnoException) => {
    throw error.code === 'ENOENT' ? missing : error;
  });
  return { contentType, body };
}

const FILE = { method: 'GET', hidden: true, contentType: 'text/html' } as const;

export const consoleRoutes: HttpFeature = () => [
  rawRoute({ ...FILE, path: '/', id: 'getConsole', summary: 'The web console.', handle: () => serve('index.html') }),
  rawRoute({
    ...FILE,
    path: '/console/{file}',
    id: 'getConsoleFile',
    summary: "The console's scripts and styles.",
    handle: ({ segments }) => serve(segments.file),
  }),
];
