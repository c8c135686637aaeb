import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { rollback } from 'pg-routines/commands';
import { createDatabase } from '../support/database.js';
import { Project } from '../support/project.js';
import { schemaOf } from '../support/schema.js';
import { TABLES } from './cases.js';
import { freshBuild } from './fresh-build.js';
import { declarationsOf, knobs } from './web.js';

test('an owner and grants that only the target has survive a rebuild and its undo', async () => {
  const declaring = (columns: string) => `
    export const r = rowType('r', { ${columns} });
    export const f = fn('f', { returns: t.table(r), grants: ['shop_app'], body: sql«select * from unnest(null::r[])» });
    export const v = view('v', { query: sql«select a from f()» });`;
  const { project, url, rows } = await Project.of(declaring('a: t.int4()')).deploy();
  await rows(`grant execute on function f to shop_admin with grant option; grant select (a) on v to shop_app; revoke usage on type r from public;
    alter view v owner to shop_admin; alter default privileges grant select on tables to public`);
  const rights = () =>
    rows(`select array(select unnest(proacl)::text order by 1) as acl from pg_proc where proname = 'f' union all select typacl::text[] from pg_type where typname = 'r'
      union all select array[relowner::regrole::text, has_table_privilege('public', oid, 'select')::text] from pg_class where relname = 'v'
      union all select attacl::text[] from pg_attribute where attrelid = 'v'::regclass`);
  const before = await rights();

  await project.declare(declaring('b: t.text().nullable(), a: t.int4()')).generate();
  await project.migrate(url);
  expect(await rights()).toEqual(before);
  await rollback({ cwd: project.cwd, url });
  expect(await rights()).toEqual(before);
});

test('any sequence of edits gives what a fresh build does, and undoes step by step', async () => {
  const edits = fc.array(fc.record(knobs, { requiredKeys: [] }), { minLength: 3, maxLength: 4 });
  const property = fc.asyncProperty(fc.record(knobs), edits, async (start, changes) => {
    const [project, database] = [Project.of('', TABLES), await createDatabase()];
    const trail = [];
    let state = start;
    await project.migrate(database.url);
    for (const change of [{}, ...changes]) {
      const before = await schemaOf(database);
      const source = declarationsOf((state = { ...state, ...change }));
      trail.unshift({ before, files: (await project.declare(source).generate()).migrations.length });
      await project.migrate(database.url);
      expect(await schemaOf(database)).toEqual(await freshBuild(source, TABLES));
    }
    for (const { before, files } of trail) {
      for (let n = 0; n < files; n++) await rollback({ cwd: project.cwd, url: database.url });
      expect(await schemaOf(database)).toEqual(before);
    }
  });
  await fc.assert(property, {
    seed: 1219,
    numRuns: Number(process.env.PROPERTY_RUNS ?? 6),
    endOnFailure: true,
  });
}, 1_200_000);
