/**
 * Each page is a project. A sample whose first line is a comment with a path becomes that file. The other
 * TypeScript samples are joined into one program and run, with `db` in scope; a line that ends in `// => value`
 * must give that value. Everything is compiled.
 */

import { cpSync, existsSync, readdirSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { describe, expect, test } from '@jest/globals';
import { CODES } from '../src/diagnostics/codes.js';
import { node, Project, REPOSITORY } from './support/project.js';

const PAGES = ['README.md', ...readdirSync(join(REPOSITORY, 'docs')).map((name) => `docs/${name}`)];
const read = (page: string) => readFileSync(join(REPOSITORY, page), 'utf8');
const samplesOf = (page: string) =>
  [...read(page).matchAll(/^```(\w+)\n([^]*?)^```/gm)]
    .filter(([, language]) => !['mermaid', 'text'].includes(language))
    .map(([, language, code]) => ({
      language,
      code,
      path: /^(?:\/\/|--) (\S+\.\w+)\n/.exec(code)?.[1],
    }));

const PRELUDE = `import assert from 'node:assert/strict';
  import { db } from './db.js';
  assert.ok(db);`;

const DB = `import { Kysely } from 'kysely'; import pg from 'pg'; import { RoutinesDialect } from 'pg-routines/kysely';
  import type { Database } from './generated/index.js';
  export const db = new Kysely<Database>({ dialect: new RoutinesDialect({ pool: new pg.Pool({ connectionString: process.env.DATABASE_URL }) }) });`;

test.each(PAGES.filter((page) => samplesOf(page).some(({ language }) => language !== 'sh')))(
  'the samples of %s compile and run',
  async (page) => {
    const samples = samplesOf(page).filter(({ language }) => language !== 'sh');
    expect(samples.filter(({ language, path }) => language !== 'ts' && !path)).toEqual([]);
    const project = new Project();
    for (const folder of read(page).includes('samples: with the example') ? ['routines', 'migrations'] : []) {
      cpSync(join(REPOSITORY, folder), project.path(folder), { recursive: true });
    }
    // These two would connect to a database of their own choosing, so they are only compiled.
    const placed = (path: string) =>
      ['routines.config.ts', 'db.ts'].includes(path) ? `sample.${path}` : path;
    const files = Object.fromEntries(
      samples.flatMap(({ path, code }) => (path ? [[placed(path), code]] : [])),
    );
    const program = samples.flatMap(({ path, code }) =>
      path ? [] : code.replace(/^(await .*); \/\/ => (.*)$/gm, 'assert.deepEqual($1, $2);'),
    );
    project.write({
      ...files,
      'db.ts': DB,
      'program.ts': [PRELUDE, ...program, 'await db.destroy();'].join('\n'),
    });

    expect((await project.generate()).warnings).toEqual([]);
    const { url } = await project.deploy();
    const sources = [...Object.keys(files).filter((path) => path.endsWith('.ts')), 'program.ts'];
    expect(await project.typeErrors(sources, { types: ['node'], noEmit: false, outDir: 'built' })).toBe('');
    expect(await node(['built/program.js'], project.cwd, { DATABASE_URL: url })).toMatchObject({
      code: 0,
      err: '',
    });
  },
);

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
  test('explain every diagnostic code', () => {
    expect(CODES.filter((code) => !read('docs/errors.md').includes(`\`${code}\``))).toEqual([]);
  });

  test.each(PAGES)('link only to what exists: %s', (page) => {
    const anchorsIn = (path: string) =>
      [...read(path).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
        title
          .toLowerCase()
          .replace(/[^\w ]/g, '')
          .replaceAll(' ', '-'),
      );
    const broken = [...read(page).matchAll(/\]\(([^)#]*)#?([^)]*)\)/g)].filter(([, file, anchor]) => {
      const target = file ? join(dirname(page), file) : page;
      return !existsSync(join(REPOSITORY, target)) || (anchor && !anchorsIn(target).includes(anchor));
    });
    expect(broken.map(([link]) => link)).toEqual([]);
  });
});
