import { expect, test } from '@jest/globals';
import { rollback } from 'pg-routines/commands';
import { Project } from '../support/project.js';
import { schemaOf } from '../support/schema.js';

const ITEM =
  'create table item (id int4, price int4, gross numeric, old text); insert into item values (1, 10, 12)';

const gross = (factor: number) =>
  `export const gross = trigger('gross', { on: 'item', timing: 'before', events: ['update'], updateOf: ['price'], body: plpgsql«new.gross := new.price * ${factor};» });`;

const RETYPE = 'alter table item alter price type int8;';
const RAISE = 'update item set price = price * 100;';

async function amended(before: string, sql: string, after = before, undo?: string) {
  const database = await Project.of(before, ITEM).deploy();
  const { project, url } = database;
  const original = await schemaOf(database);
  const file = await project.addMigration(sql);
  if (undo) project.write({ [file.replace('/', '/down/')]: undo });
  const { migrations } = await project.declare(after).generate();
  await project.migrate(url);
  expect((await project.generateAfresh()).files).toEqual([]);
  return { ...database, original, migrations, text: project.read(file) };
}

test.each([
  ['after', `${RETYPE} ${RAISE}`, '2000'],
  ['before', `${RAISE} ${RETYPE}`, '2000'],
  ['between two of them', `${RETYPE}\n${RAISE} -- Cents.\nalter table item alter price type numeric`, '2000'],
  [
    'with the trigger disabled',
    `alter table item disable trigger gross; ${RETYPE} ${RAISE} alter table item enable trigger gross`,
    '12',
  ],
])(
  'a data change %s a blocked statement meets the triggers that it was written for',
  async (_, sql, expected) => {
    const { value } = await amended(gross(2), sql, gross(3));
    expect(await value('select gross from item')).toBe(expected);
    expect(await value('update item set price = 1 returning gross')).toBe('3');
  },
);

test('so does one in the undo script', async () => {
  const { project, url, value } = await amended(
    gross(2),
    RETYPE + RAISE,
    gross(2),
    'update item set price = price / 100; alter table item alter price type int4',
  );
  await rollback({ cwd: project.cwd, url });
  expect(await value('select gross from item')).toBe('20');
});

test('a policy, a materialized view and an atomic body make way too', async () => {
  const { text, rows } = await amended(
    `export const dear = policy('dear', { on: 'item', as: 'restrictive', using: sql«price > 5» });
    export const prices = materializedView('prices', { query: sql«select price from item», unique: ['price'] });
    export const most = fn('most', { returns: t.int8(), body: atomic«select max(price)::int8 from item» });`,
    RETYPE + RAISE,
  );
  expect(text).toMatch(/drop policy dear[^]*create policy dear[^]*update item/);
  expect(await rows('select most(), price, policyname from prices, pg_policies')).toEqual([
    { most: '1000', price: '10', policyname: 'dear' },
  ]);
});

test('only what blocks is taken down, and what users wrote stays in place', async () => {
  const views = `export const a = view('a', { query: sql«select price from item» }); export const b = view('b', { query: sql«select gross from item» });`;
  const { text } = await amended(
    views,
    `copy item (id) from stdin;\n2\n\\.\n-- Why.\nalter table item alter price type numeric using gross;\n-- routines:target-only\nselect 1`,
  );
  expect(text).toMatch(
    /\n2\n\\\.\n\n-- routines:begin take-down[^]*end take-down\n\n-- Why.\nalter[^]*end put-back\n\n-- routines:target-only\nselect 1$/,
  );
  expect(text).not.toContain('public.b');
});

test('a data change is not left to run without a trigger that cannot be put back yet', async () => {
  const project = Project.of(gross(2), ITEM);
  await project.generate();
  await project.addMigration(
    'alter table item drop price; update item set gross = 0; alter table item add price int8',
  );
  expect(await project.diagnostics()).toMatchObject([
    { remedy: expect.stringContaining('would run without it') },
  ]);
});

test('a hand-written view on ours is named; the file may drop it first, or have it carried', async () => {
  const project = Project.of(`export const v = view('v', { query: sql«select price from item» });`, ITEM);
  await project.generate();
  await project.addMigration('create materialized view theirs as table v');
  const file = await project.addMigration(RETYPE);
  const [refusal] = await project.diagnostics();
  expect([refusal.message, refusal.file, JSON.stringify(refusal)]).toEqual([
    expect.stringContaining('materialized view public.theirs'),
    file,
    expect.not.stringContaining('CASCADE'),
  ]);
  await project.generate({ carryDependents: true });
  expect(await (await project.deploy()).value('table theirs')).toBe('10');
  expect(
    (await project.write({ [file]: `drop materialized view theirs; ${RETYPE}` }).generate()).migrations,
  ).toEqual([file]);
});

test('a file may use what is declared in the same change, and that may use the file', async () => {
  const { project, url, rows, original, value, migrations } = await amended(
    '',
    `create table doc (stage stage default 'new', tenant int4); alter table doc enable row level security;
    create policy own on doc using (tenant = tenant()); insert into doc (tenant) values (tenant())`,
    `export const stage = enumType('stage', ['new']);
    export const base = fn('base', { returns: t.int4(), body: sql«select 7» });
    export const tenant = fn('tenant', { returns: t.int4(), body: sql«select base() + count(*)::int4 from doc» });
    export const docs = fn('docs', { returns: t.table('doc'), body: sql«table doc» });`,
    'drop table doc',
  );
  expect(await value('select tenant from docs()')).toBe(7);
  for (let n = 0; n < migrations.length; n++) await rollback({ cwd: project.cwd, url });
  expect(await schemaOf({ rows })).toEqual(original);
});

test('a file may call a routine with the argument that the same change gives it', async () => {
  const declaring = (args: string) =>
    `export const f = fn('f', { args: { ${args} }, returns: t.int4(), body: sql«select 3 -- routines:ignore n» });`;
  const { value } = await amended(declaring(''), 'update item set price = f(1)', declaring('n: t.int4()'));
  expect(await value('select price from item')).toBe(3);
});

test('a trigger follows its table to a new name, and on to the successor that takes the table as a partition', async () => {
  const { value } = await amended(
    gross(2),
    `alter table item rename to item_old; create table item (like item_old) partition by list (id); alter table item attach partition item_old default`,
  );
  expect([
    await value('update item set price = 2 returning gross'),
    await value('select count(*) from pg_trigger where tgparentid <> 0'),
  ]).toEqual(['4', '1']);
});

test('rolling back says that a trigger which went with its table is not back', async () => {
  const { project, url } = await amended(gross(2), 'drop table item', '');
  expect(await project.cli(['rollback', '--url', url])).toMatchObject({
    code: 0,
    err: expect.stringContaining('trigger gross on public.item went with its table'),
  });
});

test('a policy that a hand-written CASCADE drops is said to be missing for a while', async () => {
  const project = Project.of(`export const p = policy('p', { on: 'item', using: sql«old <> ''» });`, ITEM);
  await project.generate();
  await project.addMigration('alter table item drop old cascade, add old varchar');
  expect((await project.generate()).hazards).toMatchObject([
    { level: 'breaking', reason: expect.stringContaining('is without it until') },
  ]);
});

test.each([`select 'b'::stage`, '-- routines:no-transaction\ncreate index concurrently on item (f())'])(
  'where no section can help, the remedy says what will: %s',
  async (sql) => {
    const project = Project.of(`export const stage = enumType('stage', ['a']);`, ITEM);
    await project.generate();
    const file = await project.addMigration(sql);
    project.declare(`export const stage = enumType('stage', ['a', 'b']);
    export const f = fn('f', { returns: t.int4(), volatility: 'immutable', body: sql«select 1» });`);
    expect(await project.diagnostics()).toMatchObject([
      { file, remedy: expect.stringContaining('move the file away and generate') },
    ]);
    await project.write({ [file]: null }).generate();
    await project.addMigration(sql);
    expect((await project.generate()).migrations).toEqual([]);
  },
);
