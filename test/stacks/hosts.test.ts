import { describe, expect, test } from '@jest/globals';
import { check, dev, drift, init, pull, status } from 'pg-routines/commands';
import { createTestDatabase } from 'pg-routines/testing';
import { onCleanup } from '../support/cleanup.js';
import { failureOf, runOn, SERVER } from '../support/database.js';
import { dsl } from '../support/project.js';
import { HAS_15, serverOf15 } from '../support/versions.js';
import { DrizzleProject, HOSTS, KyselyProject, PrismaProject, type HostProject } from './hosts.js';
import { run } from './tools.js';

const old = serverOf15();

const ROUTINES = `
  export const priced = view('priced', { query: sql«select id, price from item», grants: ['shop_app'] });
  export const tidy = trigger('tidy', { on: 'item', timing: 'before', events: ['insert', 'update'],
    body: plpgsql«begin new.label := trim(new.label); end» });
  export const sign = fn('sign_of', { args: { n: t.int4() }, returns: t.text(),
    body: atomic«select 1; select (case when n < 0 then 'minus;' else 'plus;' end);» });
  export const odd = fn('odd_atomic', { returns: t.text(), body: sql.raw(${JSON.stringify("select '`$' || '{x} \\ $$ ; -- é\n// routines:format 9\nbegin;\n\ncommit;\n'").replaceAll('`', '\\x60')}) });`;
const ODD = '`${x} \\ $$ ; -- é\n// routines:format 9\nbegin;\n\ncommit;\n';

const total = (factor: number) =>
  dsl(
    `export const total = fn('total', { returns: t.numeric(), body: sql«select coalesce(sum(price), 0)::numeric * ${factor} from item» });`,
  );

async function started<P extends HostProject>(project: P, host: string) {
  await project.start();
  expect(await init({ cwd: project.cwd })).toMatchObject({ host });
  const config = project.read('routines.config.ts').replace('});', `  shadow: { url: '${SERVER}' },\n});`);
  return project.write({ 'routines.config.ts': config, 'routines/greetings.ts': null });
}

const git = (project: HostProject, ...args: string[]) =>
  run('git', ['-c', 'user.name=test', '-c', 'user.email=test@example.com', ...args], project.cwd);

async function commit(project: HostProject) {
  await git(project, 'add', '-A');
  await git(project, 'commit', '-m', 'work');
}

/** Both branches have added to Drizzle's journal, and both entries are kept. */
async function merge(project: HostProject, branch: string) {
  const journal = 'db/drizzle/meta/_journal.json';
  const conflict = await git(project, 'merge', branch).then(() => '', String);
  if (conflict === '') return;
  expect(conflict.match(/(?<=conflict in ).*/g)).toEqual([journal]);
  const [ours, theirs] = [
    JSON.parse(await git(project, 'show', `:2:${journal}`)),
    JSON.parse(await git(project, 'show', `:3:${journal}`)),
  ];
  const entries = [
    ...new Map([...ours.entries, ...theirs.entries].map((entry) => [entry.tag, entry])).values(),
  ];
  project.write({
    [journal]: JSON.stringify({ ...ours, entries: entries.sort((a, b) => a.when - b.when) }, null, 2),
  });
}

async function schemaOf(url: string) {
  return runOn(
    url,
    `select pg_get_functiondef(oid) as what, proacl::text as rights from pg_proc where pronamespace = 'public'::regnamespace
     union all select relname || coalesce(pg_get_viewdef(oid), ''), relacl::text from pg_class where relnamespace = 'public'::regnamespace
     union all select pg_get_triggerdef(oid), tgenabled::text from pg_trigger where not tgisinternal
     union all select attname, format_type(atttypid, atttypmod) from pg_attribute where attrelid in ('item'::regclass, 'priced'::regclass)
     order by 1, 2`,
  );
}

const statesOf = async (project: HostProject, url: string) =>
  (await status({ cwd: project.cwd, url })).migrations.map(({ state }) => state);

describe.each(HOSTS)('in a project of %s', (_, host, create) => {
  test('it deploys our objects, retypes a column under them, and survives a merge', async () => {
    const project = await started(create(), host);
    const { cwd } = project;
    const database = await project.database();
    const { url } = database;
    await project
      .declare(ROUTINES)
      .write({ 'routines/total.ts': total(1) })
      .generate();
    expect(await statesOf(project, url)).toEqual(['pending', 'pending']);
    await project.push(url);
    await database.rows(`insert into item values (1, 5, ' tea ')`);
    const api = await project.wrappers();
    expect([
      await api.total(database.pool),
      await api.sign(database.pool, { n: -1 }),
      await api.odd(database.pool),
    ]).toEqual(['5', 'minus;', ODD]);
    await project.checkClean(url);

    await database.rows('grant select on priced to shop_admin');
    await project.retype();
    const retyped = await project.generate();
    expect(retyped.migrations[0]).toContain('retype');
    expect(retyped.notes[0]).toMatch(/now takes down .*\nIf a database has already run this file/);
    await project.push(url);
    expect(
      await database.rows(
        `select *, has_table_privilege('shop_admin', 'priced', 'select') as kept from priced`,
      ),
    ).toEqual([{ id: 1, price: '5', kept: true }]);
    await database.rows('revoke select on priced from shop_admin');
    await project.checkClean(url);

    await git(project, 'init', '-b', 'main');
    await commit(project);
    await git(project, 'checkout', '-b', 'side');
    await project.write({ 'routines/total.ts': total(2) }).generate({ name: 'double' });
    await commit(project);
    await git(project, 'checkout', 'main');
    await project.custom('later', 'create table if not exists scratch (); drop table scratch;');
    await project.write({ 'routines/total.ts': total(3) }).generate({ name: 'triple' });
    await project.write({ 'routines/total.ts': total(2) });
    await commit(project);
    await merge(project, 'side');
    expect((await project.diagnostics(check({ cwd }))).map(({ code }) => code)).toContain('branch-conflict');
    await project.generate();
    await project.push(url);
    expect(await database.value('select total()')).toBe('10');

    const fresh = await project.database();
    await project.push(fresh.url);
    expect(await schemaOf(fresh.url)).toEqual(await schemaOf(url));
    await project.checkClean(url);
    expect(await check({ cwd, url, strict: true })).toMatchObject({ files: [], warnings: [] });
    expect(new Set(await statesOf(project, url))).toEqual(new Set(['applied']));
    expect(await drift({ cwd, url })).toMatchObject({ differences: [], pending: [], warnings: [] });
    await database.rows('alter function total() cost 5');
    expect((await drift({ cwd, url })).differences).toMatchObject([{ object: 'function public.total()' }]);
  }, 240_000);

  test('a file of ours that fails leaves nothing, and a new label can be used in the deploy that adds it', async () => {
    const project = await started(create(), host);
    if (project instanceof PrismaProject) {
      const config = project.read('prisma7.config.ts');
      const external = `experimental: { externalTables: true }, enums: { external: ['public.mood'] },`;
      project.write({ 'prisma7.config.ts': config.replace('schema:', `${external} schema:`) });
    }
    const declare = (labels: string[], used: string) =>
      project
        .declare(
          `export const mood = enumType('mood', ${JSON.stringify(labels)});
        export const moods = view('moods', { query: sql«select '${used}'::mood as mood» });`,
        )
        .generate();
    const server = HAS_15 ? old.url : SERVER;
    const [spoilt, live] = [await project.database(server), await project.database(server)];
    await project.push(spoilt.url);
    await declare(['calm'], 'calm');
    await spoilt.rows('create table moods ()');
    await failureOf(project.push(spoilt.url));
    expect(await spoilt.value(`select to_regtype('mood')`)).toBeNull();
    expect(await statesOf(project, spoilt.url)).toContain(host === 'prisma' ? 'unfinished' : 'pending');

    await project.push(live.url);
    await declare(['calm', 'glad'], 'calm');
    await declare(['calm', 'glad'], 'glad');
    await declare(['calm', 'glad', 'sad'], 'sad');
    for (const { url, value } of [live, await project.database(server)]) {
      await project.push(url);
      expect(await value('table moods')).toBe('sad');
    }
    await project.checkClean(live.url);
  }, 240_000);

  test('pull adopts what its migrations made, and it finds nothing to do in a test or development database', async () => {
    const project = await started(create(), host);
    const { cwd } = project;
    await project.custom('legacy', `create view cheap as select id from item where price < 10;`);
    const database = await project.database();
    await project.push(database.url);
    await database.rows('create view by_hand as select 1');
    expect(await pull({ cwd, url: database.url })).toMatchObject({
      adopted: ['view public.cheap'],
      unowned: [{ object: 'view public.by_hand' }],
    });
    expect((await project.generateAfresh()).files).toEqual([]);
    await project.push(database.url);

    const edit = (limit: string) =>
      project.write({
        'routines/public/views.ts': project.read('routines/public/views.ts').replace(/< \d+/, limit),
      });
    await edit('< 20').generate();
    const made = await createTestDatabase({ cwd, url: SERVER });
    onCleanup(made.close);
    await project.checkClean(made.url);

    // This one has run all but the last file, by the host's hand.
    edit('< 30');
    const updates = [];
    await (await dev({ cwd, url: database.url, onUpdate: (update) => updates.push(update) })).close();
    expect(updates).toMatchObject([
      { diagnostics: [], applied: [expect.stringContaining('change_cheap')], changed: ['view public.cheap'] },
    ]);
    expect(await statesOf(project, database.url)).toEqual(['applied', 'applied', 'applied', 'applied']);
  }, 240_000);
});

describe('Prisma', () => {
  test('a retype that has failed already is mended by the steps that generate gives', async () => {
    const project = await started(new PrismaProject(), 'prisma');
    const { url, value } = await project.database();
    await project.declare(ROUTINES).generate();
    const name = (await project.retype()).split('/').at(-2)!;
    await failureOf(project.push(url));
    expect((await project.cli(['generate'], { DATABASE_URL: url })).out).toContain(
      `prisma migrate resolve --rolled-back ${name}`,
    );
    await project.prisma(url, 'migrate', 'resolve', '--rolled-back', name);
    await project.push(url);
    expect(await value('select pg_typeof((null::priced).price)::text')).toBe('bigint');
    expect(new Set(await statesOf(project, url))).toEqual(new Set(['applied']));
  });

  test('its way of removing an enum label, which commits midway, works under a view', async () => {
    const project = await started(new PrismaProject(), 'prisma');
    const model = (labels: string, more = '') =>
      project.model(
        `price Int\n  label String?\n  size Size @default(S)\n${more}}\nenum Size {\n${labels}\n}`,
      );
    await model('S\nM\nL').draft('sizes');
    await project
      .declare(`export const sized = view('sized', { query: sql«select id, size from item» });`)
      .generate();
    const { url, rows } = await project.database();
    await project.push(url);
    // `migrate dev` wants a terminal for a change that may lose data.
    model('S\nM', 'note String?\n');
    const script = await project.prisma(
      url,
      'migrate',
      'diff',
      '--from-config-datasource',
      '--to-schema',
      'prisma/schema.prisma',
      '--script',
    );
    expect(script).toMatch(/COMMIT;[^]*ADD COLUMN/);
    await project.custom('fewer', script.replace(/^Loaded .*/m, '')).catch(() =>
      project.write({
        'prisma/migrations/21000101000000_fewer/migration.sql': script.replace(/^Loaded .*/m, ''),
      }),
    );
    await project.generate();
    await rows(`insert into item values (1, 1, null, 'L')`);
    await failureOf(project.push(url));
    expect(await rows('table sized')).toEqual([{ id: 1, size: 'L' }]);
    const fresh = await project.database();
    await project.push(fresh.url);
    await project.checkClean(fresh.url);
  });
});

describe('Drizzle', () => {
  test.each(['.', 'drizzle-1'])(
    'a view may use a label that its migration adds, and may not be one of its own (%s)',
    async (workspace) => {
      const project = await started(new DrizzleProject(workspace), 'drizzle');
      const more = (labels: string) => `export const size = pg.pgEnum('size', [${labels}]);
      export const ids = pg.pgView('ids').as((qb) => qb.select({ id: item.id }).from(item));`;
      await project.schema('sizes', 'pg.integer()', more(`'s'`));
      const { url, value } = await project.database();
      await project.push(url);
      await project.schema('more_sizes', 'pg.integer()', more(`'s', 'm'`));
      expect(await pull({ cwd: project.cwd })).toMatchObject({
        adopted: [],
        unowned: [
          { object: 'type public.size', reason: 'Drizzle manages it' },
          { object: 'view public.ids' },
        ],
      });
      project.declare(`export const ids = view('ids', { query: sql«select id from item» });`);
      expect(await project.diagnostics()).toMatchObject([{ code: 'host-conflict', line: 1 }]);
      await project
        .declare(`export const medium = view('medium', { query: sql«select 'm'::size as size» });`)
        .generate();
      await project.push(url);
      expect(await value('table medium')).toBe('m');
    },
  );

  test('a merged migration that 0.31 passes over is reported', async () => {
    const project = await started(new DrizzleProject('.'), 'drizzle');
    const journal = 'db/drizzle/meta/_journal.json';
    await project.declare(ROUTINES).generate();
    await project.custom('later', 'select 1');
    const whole = JSON.parse(project.read(journal));
    const { url } = await project.database();
    await project
      .write({ [journal]: JSON.stringify({ ...whole, entries: whole.entries.toSpliced(1, 1) }) })
      .push(url);
    await project.write({ [journal]: JSON.stringify(whole) }).push(url);
    expect(await statesOf(project, url)).toEqual(['applied', 'skipped', 'applied']);
    expect((await project.cli(['status', '--url', url])).code).toBe(1);
    expect((await project.cli(['check'], { DATABASE_URL: url })).err).toMatch(
      /will never run on .*host-ledger|host-ledger.*will never run on/s,
    );
  });

  test('a project goes from 0.31 to 1.0 with its database', async () => {
    const project = await started(new DrizzleProject('.'), 'drizzle');
    const { url, value } = await project.database();
    await project.declare(ROUTINES).generate();
    await project.retype();
    await project.generate();
    await project.push(url);
    project.install('drizzle-1');
    await project.write({ 'routines/total.ts': total(1) }).generate();
    await project.kit(url, 'up');
    const before = await statesOf(project, url);
    expect(before).toEqual([...before.slice(1).fill('applied'), 'pending']);
    await project.push(url);
    expect(await value('select total()')).toBe('0');
    await project.checkClean(url);
    expect(await check({ cwd: project.cwd, url, strict: true })).toMatchObject({ files: [] });
  });
});

test("Kysely's migrate:down undoes our files and its own, and without its transaction ours are still whole", async () => {
  const project = await started(new KyselyProject(), 'kysely');
  await project.declare(ROUTINES).generate();
  await project.retype();
  await project.generate();
  expect(
    await project.typeErrors(
      Object.keys(project.snapshot('migrations')).filter((file) => file.includes('add_')),
    ),
  ).toBe('');
  const { url, rows, value } = await project.database();
  await rows(`create function odd_atomic() returns int return 1`);
  await failureOf(project.ctl(url, 'migrate:latest', '--no-transaction'));
  expect(await rows(`select to_regclass('item')::text as item, to_regproc('item_tidy') as tidy`)).toEqual([
    { item: 'item', tidy: null },
  ]);
  await rows('drop function odd_atomic');
  await project.push(url);
  await project.ctl(url, 'migrate:down');
  expect(await value('select pg_typeof((null::priced).price)::text')).toBe('integer');
  await project.ctl(url, 'migrate:down');
  expect(await value(`select to_regclass('priced')`)).toBeNull();
});
