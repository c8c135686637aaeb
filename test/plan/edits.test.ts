import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { rollback } from 'pg-routines/commands';
import { createDatabase } from '../support/database.js';
import { Project } from '../support/project.js';
import { schemaOf } from '../support/schema.js';
import { TABLES } from './cases.js';
import { freshBuild } from './fresh-build.js';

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

const columns = fc.uniqueArray(
  fc.tuple(
    fc.constantFrom('a', 'b', 'c'),
    fc.constantFrom('t.int4()', 't.text()', 't.named(mood)', 't.named(size)'),
  ),
  { minLength: 1, selector: ([name]) => name },
);

/** What can vary in a small web of objects, each of which leans on those before it. */
const knobs = {
  labels: fc.shuffledSubarray(['x', 'y', 'z'], { minLength: 1 }),
  inner: columns,
  outer: columns,
  argument: fc.constantFrom(
    '',
    'n: t.int4().default(1)',
    'm: t.int4().default(2)',
    'n: t.int4().default(1), o: t.row(inner).nullable().default(null)',
  ),
  attributes: fc.constantFrom(
    '',
    `volatility: 'stable'`,
    `grants: ['shop_app']`,
    `grants: ['shop_app', 'shop_admin'], security: 'definer'`,
    `renamedFrom: 'old_source'`,
  ),
  doc: fc.constantFrom('', '/** One. */', '/** Two. */'),
  views: fc.nat(6),
  size: fc.constantFrom(
    't.int4()',
    't.int4(), { check: sql«value > 0» }',
    't.int8(), { default: 1n, check: { big: sql«value > 1» } }',
  ),
  policy: fc.constantFrom('', `as: 'restrictive'`, `for: 'select', to: ['shop_app']`),
};

function declarationsOf({ labels, inner, outer, argument, attributes, doc, views, size, policy }) {
  const fields = (list) => list.map((pair) => pair.join(': ')).join();
  const layers = [
    `${doc} export const first = view('app.first', { query: sql«select * from source()», grants: ['shop_app'], insteadOf: { delete: plpgsql«null;» } });`,
    `export const reader = fn('reader', { returns: t.table(first), body: sql«table app.first» });`,
    `export const second = view('second', { query: sql«select *, '${labels[0]}'::mood as feeling from reader()» });`,
    `${doc} export const kept = materializedView('kept', { query: sql«table second», indexes: [['feeling']] });`,
    `export const some = fn('any_kept', { returns: t.bool(), body: atomic«return exists (select from kept)» });`,
    `${doc} export const guard = policy('guard', { on: 'item', using: sql«any_kept()», ${policy} });`,
  ];
  return `
    export const size = domain('size', ${size});
    export const mood = enumType('mood', ${JSON.stringify(labels)});
    ${doc} export const inner = rowType('inner', { ${fields(inner)} });
    export const outer = rowType('app.outer', { ${fields(outer)}, inner: t.row(inner).array() });
    ${doc} export const source = fn('source', { args: { ${argument} }, returns: t.table(outer), body: sql«select * from unnest(null::app.outer[])», ${attributes} });
    ${layers.slice(0, views).join('\n')}`;
}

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
