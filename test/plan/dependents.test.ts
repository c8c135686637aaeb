import { expect, test } from '@jest/globals';
import { drift, pull, rollback, squash } from 'pg-routines/commands';
import { createDatabase } from '../support/database.js';
import { Project } from '../support/project.js';
import { schemaOf } from '../support/schema.js';

const floor = (type: string, args = '') =>
  `export const floor = fn('lowest', { args: { n: t.int4(), ${args} }, returns: t.${type}(), volatility: 'immutable', body: sql«select n + 1 -- routines:ignore more» });`;

const ITEM =
  'create table item (id int4, price int4) partition by list (id); create table item_1 partition of item default;';

const DEPENDENTS = `alter table item enable row level security, add constraint sane check (lowest(price) > 0), alter price set default lowest(1);
  create policy theirs on item as restrictive using (price > lowest(0));
  create index by_floor on item (lowest(price)); comment on index by_floor is 'Why.';
  create view floors with (security_barrier) as select lowest(price)::int4 as n from item;
  create materialized view kept as table floors; create index on kept (n);
  create function atom() returns int4 language sql return lowest(1);
  create function pass() returns trigger language plpgsql as 'begin return new; end';
  create trigger pass before insert on item for each row when (lowest(new.price) > 0) execute function pass();
  insert into item values (1, 5);`;

const ABOVE = `export const above = view('above', { query: sql«table floors» });`;

test('hand-written dependents are all named, and can be carried as the target has them', async () => {
  const project = Project.of(floor('int4'), ITEM);
  await project.generate();
  await project.addMigration(DEPENDENTS);
  const database = await project.declare(floor('int4') + ABOVE).deploy();
  const { url, rows, value } = database;
  await rows(
    'alter policy theirs on item to shop_app using (price > lowest(7)); grant select on floors to shop_app; alter table item_1 disable trigger pass',
  );
  const before = await schemaOf(database);

  const [refusal, ...others] = await project
    .declare(floor('int4', 'more: t.int4().default(0)') + ABOVE)
    .diagnostics();
  expect([refusal.code, refusal.remedy, others]).toEqual([
    'blocked-change',
    expect.stringContaining('--carry-dependents'),
    [],
  ]);
  for (const name of [
    'sane',
    'default value',
    'policy theirs',
    'by_floor',
    'view public.floors',
    'public.kept',
    'public.atom()',
    'trigger pass',
  ])
    expect(refusal.message).toContain(name);

  const { code, out } = await project.cli(['generate', '--carry-dependents']);
  expect([code, out]).toEqual([0, expect.stringMatching(/index public.by_floor: it is built again/)]);
  expect(out).toMatch(/constraint sane on table public.item: it is validated again/);
  await project.migrate(url);
  const unchanged = (schema: string[]) => schema.filter((text) => !text.includes('FUNCTION public.lowest'));
  expect(unchanged(await schemaOf(database))).toEqual(unchanged(before));
  expect([
    await value('table kept'),
    await value(`select obj_description('by_floor'::regclass)`),
    (await project.generateAfresh()).files,
  ]).toEqual([6, 'Why.', []]);
  await rollback({ cwd: project.cwd, url });
  expect(await schemaOf(database)).toEqual(before);
  await squash({ cwd: project.cwd });
  expect(await (await project.deploy()).value('table kept')).toBe(6);
});

test('what cannot be carried is refused, with the cause', async () => {
  const project = Project.of(floor('int4'), ITEM);
  await project.generate();
  await project.addMigration('create view floors as select lowest(1) + 1 as n');
  const carrying = (source: string) =>
    project.diagnostics(project.declare(source).generate({ carryDependents: true }));
  expect(await carrying(floor('text'))).toMatchObject([
    { message: expect.stringContaining('view public.floors cannot be put back') },
  ]);
  await project.addMigration('alter table item add stored int4 generated always as (lowest(price)) stored');
  expect(await carrying(floor('int8'))).toMatchObject([
    { code: 'blocked-change', remedy: expect.not.stringContaining('--carry') },
  ]);
});

test("a trigger's state on the target survives a change, on each partition", async () => {
  const declaring = (options: string) =>
    `export const guard = trigger('guard', { on: 'item', timing: 'after', ${options}, body: plpgsql«null;» });`;
  const { project, url, rows } = await Project.of(
    declaring(`events: ['insert']`),
    `${ITEM} create table item_2 partition of item for values in (2)`,
  ).deploy();
  await rows('alter table item_1 disable trigger guard; alter table item_2 enable always trigger guard');
  const states = async (options: string) => {
    await project.declare(declaring(options)).generate();
    await project.migrate(url);
    return (
      await rows(`select tgenabled from pg_trigger where tgname = 'guard' order by tgrelid::regclass::text`)
    )
      .map(({ tgenabled }) => tgenabled)
      .join('');
  };
  expect(await states(`events: ['insert', 'update']`)).toBe('ODA');
  expect(await states(`events: ['insert'], constraint: 'initially deferred'`)).toBe('ODA');
  expect(await states(`events: ['insert'], enabled: 'replica'`)).toBe('RRR');
});

test('a materialized view keeps an index that only the target has, says what a rebuild costs, and can be refreshed', async () => {
  const declaring = (more: string) =>
    `export const totals = materializedView('totals', { query: sql«select id, sum(price) as total${more} from item group by 1», unique: ['id'], columns: { id: t.int4() } });`;
  const { project, url, rows, pool, api } = await Project.of(declaring(''), ITEM).deploy();
  await rows('create index theirs on totals (total); insert into item values (1, 5)');
  expect((await project.declare(declaring(', count(*)')).generate()).hazards).toMatchObject([
    { level: 'safe', reason: expect.stringContaining('its whole query is run') },
  ]);
  await project.migrate(url);
  await rows('insert into item values (1, 2)');
  expect(await rows(`select total, 'theirs'::regclass from totals`)).toEqual([
    { total: '5', regclass: 'theirs' },
  ]);
  await api.totals.refresh(pool, { concurrently: true });
  expect([
    await rows('select total from totals'),
    (await drift({ cwd: project.cwd, url })).differences,
  ]).toEqual([[{ total: '7' }], []]);
  project.write({
    'use.ts': `import type { Totals } from './generated/index.js'; export const id: number = ({} as Totals).id;`,
  });
  expect(await project.typeErrors(['use.ts', 'routines/main.ts'], { noUnusedLocals: false })).toBe('');
});

test.each([
  [`policy('p', { on: 'item', using: sql«nope > 1» })`, 'nope > 1'],
  [`policy('p', { on: 'iten', using: sql«true» })`, `on: 'iten'`],
  [`policy('p', { on: 'item' })`, 'policy('],
  [`domain('d', t.int4(), { check: sql«value > nope» })`, 'nope'],
  [`materializedView('m', { query: sql«select id from item», unique: ['ib'] })`, 'unique'],
  [`fn('f', { returns: t.int4(), body: atomic«select nope from item;\n» })`, 'nope'],
  [`fn('f', { body: atomic«select 1; end; drop table item» })`, 'select 1'],
])('a mistake has its place: %s', async (declaration, at) => {
  const [found] = await Project.of(`export const x = ${declaration};`, ITEM).diagnostics();
  expect(found.at.slice(0, at.length)).toBe(at);
});

test.each([
  ['alter table item disable row level security', 'policy p on public.item'],
  ['alter policy p on item using (true)', 'policy p on public.item'],
  ['alter domain d drop constraint d_check', 'type public.d'],
  ['drop index m_id_unique', 'materialized view public.m'],
])('drift on another version finds only this: %s', async (tampering, object) => {
  const source = `export const p = policy('p', { on: 'item', using: sql«price::varchar in ('1', '2') and exists (select from item_1 i where i.id = item.id)» });
    export const d = domain('d', t.varchar(9), { check: sql«value in ('a', 'b')», default: 'a' });
    export const m = materializedView('m', { query: sql«select id from item where id::varchar in ('1', '2')», unique: ['id'] });`;
  const { project, url, rows } = await Project.of(source, ITEM, { shadow: undefined }).deploy();
  await rows(tampering);
  expect((await drift({ cwd: project.cwd, url })).differences).toMatchObject([{ object }]);
});

test('a pulled view with a check option can be edited and rolled back', async () => {
  const project = new Project({
    'schema.sql': `${ITEM} create view public.v as select id from public.item where id > 0 with check option;`,
  });
  await pull({ cwd: project.cwd, from: 'schema.sql' });
  const database = await createDatabase();
  await project.migrate(database.url);
  const before = await schemaOf(database);
  await project
    .write({ 'routines/public/views.ts': project.read('routines/public/views.ts').replace('> 0', '> 1') })
    .generate();
  await project.migrate(database.url);
  await rollback({ cwd: project.cwd, url: database.url });
  expect(await schemaOf(database)).toEqual(before);
});
