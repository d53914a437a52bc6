import { existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { diagnose } from './support/lab.js';

const pages = ['README.md', ...readdirSync('docs').flatMap((name) => (name.endsWith('.md') ? `docs/${name}` : []))];
const read = (path) => readFileSync(path, 'utf8');
const prose = (path) => read(path).replace(/^```.*?^```/gms, '');
const anchorsOf = (path) =>
  [...prose(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  );

test('every link leads to a file and a heading, and the README leads to every page', () => {
  const broken = pages.flatMap((page) =>
    [
      ...prose(page)
        .replace(/`[^`]*`/g, '')
        .matchAll(/\]\((?!https?:)([^)#]*)(?:#([^)]*))?\)/g),
    ].flatMap(([link, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return existsSync(target) && (!anchor || anchorsOf(target).includes(anchor)) ? [] : `${page}: ${link}`;
    }),
  );
  expect([broken, pages.slice(1).filter((page) => !read('README.md').includes(`(${page}`))]).toEqual([[], []]);
});

test('the config examples have only settings that work, with values that we read', async () => {
  const examples = pages.flatMap((page) =>
    [...read(page).matchAll(/^```ini\n(\[.*?)^```/gms)].map(([, text]) => [page, text]),
  );
  const problems = [];
  for (const [page, text] of examples)
    problems.push(
      ...(await diagnose(text)).filter((line) => /expected|unknown|is ignored/.test(line)).map((line) => page + line),
    );
  expect([examples.length > 20, problems]).toEqual([true, []]);
});
