/**
 * Each page is a project, and its samples are followed in order. One whose first line is a comment with a path becomes
 * that file. A `console` sample is run, and must print what it shows; `UPDATE_DOCS=1` writes what it does print into the page.
 * The other TypeScript samples are joined into one program and run, with `db` in scope; a line that ends in `// => value`
 * must give that value. All TypeScript is compiled. Other languages are for other people's tools, and are not run.
 */

import { cpSync, existsSync, readdirSync, readFileSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { createTestDatabase } from 'pg-routines/testing';
import { CODES } from '../src/diagnostics/codes.js';
import { onCleanup } from './support/cleanup.js';
import { createDatabase, SERVER } from './support/database.js';
import { dumpableServer, HAS_PG_DUMP } from './support/dumping.js';
import { node, Project, REPOSITORY } from './support/project.js';
import { replayed, withoutTimes } from './support/session.js';

const PAGES = [
  'README.md',
  ...readdirSync(join(REPOSITORY, 'docs'), { recursive: true }).flatMap((name) =>
    name.endsWith('.md') ? `docs/${name}` : [],
  ),
];
const read = (page: string) => readFileSync(join(REPOSITORY, page), 'utf8');
const samplesOf = (page: string) =>
  [...read(page).matchAll(/^```(\w+)\n([^]*?)^```/gm)].map(([, language, code]) => ({
    language,
    code,
    path: language === 'js' ? undefined : /^(?:\/\/|--|#) (\S+\.\w+)\n/.exec(code)?.[1],
  }));
const isRun = ({ language, path }) => path !== undefined || language === 'ts' || language === 'console';

const dumpable = dumpableServer();

const PRELUDE = `import assert from 'node:assert/strict';
  import { db } from './db.js';
  assert.ok(db);`;

const DB = `import { Kysely } from 'kysely'; import pg from 'pg'; import { RoutinesDialect } from 'pg-routines/kysely';
  import type { Database } from './generated/index.js';
  export const db = new Kysely<Database>({ dialect: new RoutinesDialect({ pool: new pg.Pool({ connectionString: process.env.DATABASE_URL }) }) });`;

/** These two would connect to a database of their own choosing, so they are only compiled. */
const placed = (path: string) => (['routines.config.ts', 'db.ts'].includes(path) ? `sample.${path}` : path);

/** A migration's time is only an example. The sample goes in the file that `routines new` made for it, or else sorts last. */
function stamped(path: string, project: Project) {
  const [, words] = /^migrations\/2\d{13}(_\w+\.sql)$/.exec(path) ?? [];
  if (!words || !existsSync(project.path('migrations'))) return path;
  const names = readdirSync(project.path('migrations')).filter((name) => name.endsWith('.sql'));
  const next = Math.max(20260101115959, ...names.map((name) => parseInt(name))) + 1;
  return `migrations/${names.find((name) => name.endsWith(words)) ?? next + words}`;
}

test.each(
  PAGES.filter(
    (page) => samplesOf(page).some(isRun) && (HAS_PG_DUMP || !read(page).includes('<!-- database:')),
  ),
)('the samples of %s compile, run and print what it shows', async (page) => {
  const [samples, text] = [samplesOf(page).filter(isRun), read(page)];
  const existing = /<!-- database:([^]*?)-->/.exec(text)?.[1];
  const project = new Project({}, existing || text.includes('$ npx routines init') ? null : {});
  const target = await createDatabase(existing ? dumpable.url : SERVER);
  await target.rows(existing ?? '');
  for (const folder of text.includes('samples: with the example') ? ['routines', 'migrations'] : [])
    cpSync(join(REPOSITORY, folder), project.path(folder), { recursive: true });

  for (const { language, code, path } of samples) {
    if (path) project.write({ [stamped(placed(path), project)]: code });
    if (language !== 'console') continue;
    const printed = await replayed(code, project.cwd, target.url);
    if (!process.env.UPDATE_DOCS) expect(withoutTimes(printed)).toBe(withoutTimes(code));
    else if (withoutTimes(printed) !== withoutTimes(code))
      writeFileSync(
        join(REPOSITORY, page),
        read(page).replace(`\`\`\`console\n${code}\`\`\``, () => `\`\`\`console\n${printed}\`\`\``),
      );
  }

  const program = samples.flatMap(({ language, path, code }) =>
    path || language !== 'ts'
      ? []
      : code.replace(/^(await .*); \/\/ => (.*)$/gm, 'assert.deepEqual($1, $2);'),
  );
  project.write({ 'db.ts': DB, 'program.ts': [PRELUDE, ...program, 'await db.destroy();'].join('\n') });
  expect((await project.generate()).warnings).toEqual([]);
  const { url, close } = await createTestDatabase({ cwd: project.cwd, url: SERVER });
  onCleanup(close);
  const sources = [
    ...new Set(samples.flatMap(({ path }) => (path?.endsWith('.ts') ? placed(path) : []))),
    'program.ts',
  ];
  const options = {
    types: ['node'],
    noEmit: false,
    outDir: 'built',
    rootDir: '.',
    rewriteRelativeImportExtensions: true,
  };
  expect(await project.typeErrors(sources, options)).toBe('');
  expect(await node(['built/program.js'], project.cwd, { DATABASE_URL: url })).toMatchObject({
    code: 0,
    err: '',
  });
});

test('every command and flag in the docs exists', async () => {
  const shell = PAGES.flatMap(samplesOf).flatMap(({ language, code }) =>
    language === 'sh' ? [...code.matchAll(/npx routines (\w+)(.*)/g)] : [],
  );
  const table = [...read('docs/commands.md').matchAll(/^\| `(\w+)[^`]*` *\|(.*)/gm)];
  const [project, uses] = [new Project(), [...shell, ...table]];
  for (const command of new Set(uses.map(([, name]) => name).filter((name) => name !== 'completion'))) {
    const { out } = await project.cli([command, '--help']);
    const flags = uses
      .filter(([, name]) => name === command)
      .flatMap(([, , rest]) => rest.match(/--[a-z-]+/g) ?? []);
    for (const text of [`routines ${command}`, ...flags]) expect(out).toContain(text);
  }
});

describe('the pages', () => {
  test('give every diagnostic code a cause and a remedy', () => {
    const isExplained = (code) =>
      new RegExp(`^\\| \`${code}\` +\\| [^ |][^|]+\\| [^ |][^|]+\\|$`, 'm').test(read('docs/errors.md'));
    expect(CODES.filter((code) => !isExplained(code))).toEqual([]);
  });

  test.each(PAGES)('link only to what exists: %s', (page) => {
    const anchorsIn = (path: string) =>
      [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w -]/g, '')
          .replaceAll(' ', '-'),
      );
    const broken = [...read(page).matchAll(/\]\(([^)#]*)#?([^)]*)\)/g)].filter(([, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return !existsSync(join(REPOSITORY, target)) || (anchor && !anchorsIn(target).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});
