import { beforeAll, describe, expect, test } from '@jest/globals';
import { join } from 'node:path';
import { dsl, Project, REPOSITORY } from '../support/project.js';

const DECLARATIONS = dsl(`
  import type { Theme as Look } from '../common/theme.js';
  interface Settings { look: Look; tags: Tag[]; since?: Record<string, Date> }
  type Tag = 'new' | 'old';
  export const status = enumType('status', ['open', 'paid']);
  /** A request, with a *\\/ in its comment. */
  export const request = rowType('request', { id: t.int4(), /** When. */ day: t.date(), note: t.text().nullable() });
  /** Prices things. */
  export const price = fn('price', {
    args: { requests: t.table(request), discount: t.numeric().default('0') }, errors: { no_tariff: 'BL001' },
    returns: t.table({ id: t.int4(), total: t.int8().nullable(), status: t.named(status) }),
    body: sql«select id, discount::int8, 'open'::status from unnest(requests)» });
  export const settings = fn('settings', { args: { given: t.jsonb<Settings>(), any: t.json() }, returns: t.jsonb<{ n: number } | Tag>().array(), body: sql«select array[given, $2::jsonb]» });
  export const first = fn('first', { args: { items: t.named('anyarray') }, returns: t.named('anyelement'), body: sql«select items[1]» });
  export const ids = fn('ids', { returns: t.setOf(t.int4()), body: sql«select 1» });
  export const date = rowType('date', { at: t.timestamptz() });
  export const record = fn('record', { returns: t.row(date), body: sql«select now()» });
  export const types = procedure('types', { out: { rows: t.cursor(request), n: t.int4() }, body: plpgsql«begin end» });
  export const sweets = writableView('sweets', { base: 'thing', parts: ['flavor'] });
  export const inbox = view('inbox', { query: sql«select t.id, f.flavor from thing t left join flavor f using (id)», insteadOf: { insert: plpgsql«null;» } });`);

const PRELUDE = `
  import { expectTypeOf } from 'expect-type';
  import type { Kysely, Transaction } from 'kysely';
  import type { PGlite } from '@electric-sql/pglite';
  import type pg from 'pg';
  import { fn, rowType, sql, t } from 'pg-routines';
  import * as api from './generated/index.js';
  declare const db: Kysely<api.Database>;
  declare const requests: api.Request[];
  declare const error: unknown;`.replaceAll('\n', '');

const SOUND = `
  declare const others: [Transaction<api.Database>, pg.Pool, pg.Client, pg.PoolClient, PGlite];
  for (const other of others) await api.ids(other);
  expectTypeOf(await api.price(db, { requests, discount: undefined })).toEqualTypeOf<{ id: number; total: bigint | null; status: 'open' | 'paid' }[]>();
  await api.price(db, { requests: (async function* () { yield { id: 1, day: '' }; })() }, { timeout: 5 });
  await api.price(db, { requests: db.selectFrom('thing').select(['id', 'name as day']) });
  expectTypeOf<api.SettingsArgs['given']>().toEqualTypeOf<{ look: 'dark' | 'light'; tags: ('new' | 'old')[]; since?: Record<string, Date> }>();
  expectTypeOf<api.SettingsResult>().toEqualTypeOf<({ n: number } | 'new' | 'old')[]>();
  await api.price(db, { requests, discount: { toDecimalPlaces() {} } });
  expectTypeOf<api.PriceArgs['discount']>().toEqualTypeOf<string | undefined>();
  expectTypeOf(api.price).toExtend<import('pg-routines/runtime').SetFunction<api.PriceArgs, api.PriceRow, 'no_tariff'>>();
  expectTypeOf(await api.first(db, { items: [1] })).toEqualTypeOf<number>();
  expectTypeOf((await api.record(db)).at).toEqualTypeOf<Date>();
  expectTypeOf(await api.types(db)).toEqualTypeOf<{ rows: api.RequestRow[]; n: number }>();
  if (api.price.failed(error)) expectTypeOf(error.failure).toEqualTypeOf<'no_tariff'>();
  expectTypeOf(await db.selectFrom(api.ids.from().as('i')).selectAll().execute()).toEqualTypeOf<{ value: number }[]>();
  const joined = db.selectFrom('thing').leftJoinLateral((eb) => api.price.from({ requests, discount: eb.ref('thing.name') }).as('p'), (on) => on.onTrue());
  expectTypeOf(await joined.select('p.id').execute()).toEqualTypeOf<{ id: number | null }[]>();
  await db.with('p', () => api.price.from({ requests })).selectFrom('p').select('status').execute();
  db.selectFrom('thing').select(api.settings.expr({ given: { look: 'dark', tags: [] }, any: 1 }).as('s'));
  const stored = await db.insertInto('sweets').values({ name: 'a', flavor: 'b' }).returningAll().executeTakeFirstOrThrow();
  expectTypeOf(stored).toEqualTypeOf<api.Sweets>();
  expectTypeOf<api.Sweets>().toEqualTypeOf<{ id: number; name: string; n: number | null; twice: number | null; flavor: string }>();
  ({ name: 'a', flavor: 'b', n: null }) satisfies api.SweetsInsert;
  db.insertInto('inbox').values({ flavor: 'x' });
  expectTypeOf<api.InboxUpdate>().toBeNever();`;

/** Each line must fail, with a message that has these words. */
const MISUSES = {
  [`api.price(db, {});`]: `Property 'requests' is missing`,
  [`api.price(db);`]: 'Expected 2-3 arguments',
  [`api.price(db, { requests, discount: 1 });`]: `Type 'number' is not assignable to type 'Numeric | undefined'`,
  [`api.price(db, { requests, discuont: '1' });`]: `'discuont' does not exist`,
  [`api.price(db, { requests: [{ id: 1 }] });`]: `Property 'day' is missing`,
  [`api.price(db, { requests: [{ id: '1', day: '' }] });`]: `Type 'string' is not assignable to type 'number'`,
  [`api.price(db, { requests: [{ id: 1, day: '', nte: '' }] });`]: `'nte' does not exist`,
  [`api.price(db, { requests: db.selectFrom('thing').select('id') });`]: `Property 'day' is missing`,
  [`api.price(db, { requests: db.selectFrom('thing').select(['id', 'n as day']) });`]: `day`,
  [`api.price.from({ requests: db.selectFrom('thing').select('id') });`]: `Property 'day' is missing`,
  [`api.price.from({ requests, discount: db.selectFrom('thing').select('id').$asScalar() });`]:
    'not assignable',
  [`api.price.from({ requests: (async function* () { yield requests[0]!; })() });`]: 'not assignable',
  [`db.selectFrom(api.price.from({ requests }).as('p')).select('p.totl');`]: 'p.totl',
  [`(await api.price(db, { requests }))[0]?.totl;`]: `Property 'totl' does not exist`,
  [`api.price('postgres://', { requests });`]: `parameter of type 'Db'`,
  [`api.price.failed(error, 'no_tarif');`]: 'no_tarif',
  [`api.types.from();`]: `Property 'from' does not exist`,
  [`api.settings(db, { given: { look: 'blue', tags: [] }, any: 1 });`]: `'"blue"' is not assignable`,
  [`db.insertInto('sweets').values({ name: 'a' });`]: `'flavor' is missing`,
  [`db.insertInto('sweets').values({ name: 'a', flavor: 'b', twice: 2 });`]: 'twice',
  [`db.updateTable('inbox').set({ flavor: 'x' });`]: '"inbox", never',
  [`fn('f', { body: sql\`\`, volatilty: 'stable' });`]: `Did you mean to write 'volatility'`,
  [`rowType('r', { a: t.int4() }, { primaryKey: ['b'] });`]: `'"b"' is not assignable`,
  [`t.int4().default('x');`]: 'not assignable',
  [`fn('f', { args: { n: t.text() }, body: (b: typeof db, args) => b.selectFrom('thing').selectAll().where('id', '=', args.n) });`]:
    'not assignable',
};

let project: Project;

beforeAll(async () => {
  project = new Project({
    'routines/main.ts': DECLARATIONS,
    'common/theme.ts': `export type Theme = 'dark' | 'light';`,
    'migrations/1.sql': `create table thing (id serial primary key, name text not null, n int4 default 7, twice int4 generated always as (n * 2) stored);
      create table flavor (id int4 primary key references thing, flavor text not null)`,
    'sound.ts': PRELUDE + SOUND,
    'misuse.ts': [PRELUDE, ...Object.keys(MISUSES)].join('\n'),
  });
  await project.generate();
});

const library = (name: string) => [
  join(REPOSITORY, 'node_modules', name, 'dist', name === 'kysely' ? 'esm' : '', 'index.d.ts'),
];

describe.each([
  ['nodenext and Kysely 0.28', 'kysely', {}],
  ['bundler and Kysely 0.29', 'kysely-next', { module: 'esnext', moduleResolution: 'bundler' }],
])('under %s', (_, kysely, options) => {
  let errors: string[];

  beforeAll(async () => {
    const paths = { kysely: library(kysely), 'expect-type': library('expect-type') };
    errors = (
      await project.typeErrors(['sound.ts', 'misuse.ts'], { ...options, paths, noUnusedLocals: false })
    ).split(/\n(?=\S)/);
  });

  test('the generated code and sound uses of it compile', () => {
    expect(errors.filter((error) => !error.startsWith('misuse.ts'))).toEqual([]);
  });

  test.each(Object.entries(MISUSES).map((entry, i) => [...entry, i + 2]))('%s fails', (_, words, line) => {
    expect(errors.filter((error) => error.startsWith(`misuse.ts(${line},`)).join()).toContain(words);
  });
});

test("a CommonJS service, which sees other copies of Kysely's classes, can use the dialect and compose", async () => {
  const service = Project.of(
    `export const f = fn('f', { args: { rows: t.table({ id: t.int4() }) }, returns: t.setOf(t.int4()), body: sql«select id from unnest(rows)» });`,
  );
  await service.generate();
  service.write({
    'package.json': '{}',
    'service.ts': `import { Kysely } from 'kysely'; import { Pool } from 'pg'; import { RoutinesDialect } from 'pg-routines/kysely';
      import { f, type Database } from './generated/index.js';
      const db = new Kysely<Database>({ dialect: new RoutinesDialect({ pool: new Pool() }) });
      const rows = db.selectNoFrom((eb) => eb.lit(1).as('id'));
      export const all: Promise<number[]> = f(db, { rows });
      export const some: Promise<{ value: number }[]> = db.selectFrom(f.from({ rows }).as('f')).selectAll().execute();`,
  });
  expect(await service.typeErrors(['service.ts'], { verbatimModuleSyntax: false })).toBe('');
});

test('the generated code has nothing unused, carries doc comments, and does not import the declarations', async () => {
  expect(await project.typeErrors([], { skipLibCheck: false })).toBe('');
  const code = Object.values(project.snapshot('generated')).join('');
  expect(code).toMatch(/\/\*\* Prices things\. \*\/\nexport const price =/);
  expect(code).toMatch(/\/\*\* When\. \*\/\n {2}day: string/);
  expect(code).not.toMatch(/\.\.\/routines\//);
});
