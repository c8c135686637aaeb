import { beforeAll, expect, test } from '@jest/globals';
import { Project, type Deployed } from '../support/project.js';

/** Each query, and the columns that are proved non-null. The tables hold rows that make a null wherever there can be one. */
const QUERIES = {
  'select * from a': 'id name',
  'select a.id, b.size from a join b using (id)': 'id size',
  'select a.id, b.size from a left join b using (id)': 'id',
  'select a.name, b.size from a right join b using (id)': 'size',
  'select * from a full join b using (id)': 'id',
  'select * from a natural left join b': 'id name',
  'select x.id, y.size from a x left join (b y join a z using (id)) on x.id = y.id': 'id',
  'select q.size, a.id from a left join lateral (select 1 as size where a.id > 1) q on true': 'id',
  'select count(*) as n, max(id) as top, coalesce(sum(id), 0) as total from a where false': 'n total',
  "select 1 as one, 'x' as two, null::int as three, id * 2 as twice, note || 'x' as longer from a":
    'one two twice',
  'select case when id > 1 then 1 else 2 end as full_case, case when id > 1 then 1 end as short_case from a':
    'full_case',
  'select (select size from b where false) as sub, (select count(*) from b) as n, exists (select) as found':
    'n found',
  'select id, name from a union select id, null from b': 'id',
  'select id from a group by rollup (id)': '',
  'with a as (select null::int as id) select id from a': '',
  'with c (k) as (select id from a) select k from c': 'k',
  'select * from (values (1, 1), (2, null)) v (x, y)': 'x',
  'select * from base_view': 'id',
  'select g from generate_series(1, 2) g': '',
};

let deployed: Deployed;

beforeAll(async () => {
  const declarations = Object.keys(QUERIES).map(
    (query, i) =>
      `export const v${i} = view('v${i}', { query: sql«${query}» }); export const f${i} = fn('f${i}', { returns: t.inferred(), body: sql«${query}» });`,
  );
  deployed = await Project.of(
    `${declarations.join('\n')}
    export const baseView = view('base_view', { query: sql«select id, note from a» });
    export const line = rowType('line', { k: t.int4(), maybe: t.text().nullable() });
    export const echo = fn('echo', { args: { lines: t.table(line), one: t.row(line), n: t.int4(), m: t.int4().nullable() }, returns: t.inferred(),
      body: sql«select l.*, n, echo.m, (one).k as field, one.maybe as other from unnest(lines) l» });
    export const told = fn('told', { returns: t.inferred({ top: t.int4(), id: t.int4().nullable() }), body: sql«select max(id) as top, 1 as id from a» });
    export const added = fn('added', { args: { k: t.int4() }, returns: t.inferred(), body: sql«insert into b values (k, k) returning *» });`,
    `create table a (id int4 primary key, name text not null, note text); insert into a values (1, 'x'), (2, 'y');
    create table b (id int4 primary key, size int4 not null); insert into b values (2, 2), (3, 3)`,
  ).deploy();
});

function nonNull(type: string) {
  const source = Object.values(deployed.project.snapshot('generated')).join('\n');
  const [, body] = new RegExp(`interface ${type} \\{\\n([^}]*)\\}`).exec(source)!;
  return [...body.matchAll(/(\w+): (?!.*null)/g)].map(([, name]) => name).join(' ');
}

test.each(Object.entries(QUERIES).map(([query, proved], i) => [query, proved, i]))(
  '%s',
  async (_, proved, i) => {
    expect([nonNull(`V${i}`), nonNull(`F${i}Row`)]).toEqual([proved, proved]);
    // The wrapper would throw on a null that its type rules out.
    expect((await deployed.api[`f${i}`](deployed.pool)).length).toBeGreaterThan(0);
  },
);

test('an inferred result trusts the arguments that wrappers check, RETURNING, and what the user says', () => {
  expect([nonNull('EchoRow'), nonNull('AddedRow'), nonNull('ToldRow')]).toEqual(['k n', 'id size', 'top']);
});
