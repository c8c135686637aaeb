import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { drift, rollback } from 'pg-routines/commands';
import { clearingUp } from '../support/cleanup.js';
import { createDatabase, createRole, runOn, SERVER, urlAs } from '../support/database.js';
import { Project } from '../support/project.js';
import { HAS_15, serverOf15 } from '../support/versions.js';

const old = serverOf15();

const OPEN_TO_ALL = `alter default privileges in schema public grant all on functions to shop_app;
  alter default privileges in schema public grant all on tables to shop_app`;

const secret = (options: string) =>
  `export const secret = fn('secret', { returns: t.int4(), security: 'definer', ${options} body: sql«select 1» });`;

async function openTarget(project: Project) {
  const database = await createDatabase();
  await database.rows(OPEN_TO_ALL);
  await project.generate();
  await project.migrate(database.url);
  const callers = () =>
    database.value(`select array(select rolname::text from pg_roles
      where rolname ~ '^shop_' and has_function_privilege(oid, 'secret()', 'execute') order by 1)`);
  return { ...database, callers, drift: () => drift({ cwd: project.cwd, url: database.url }) };
}

test('default privileges that only the target has are reported where they count, until grants are declared', async () => {
  const project = Project.of(secret(''));
  const target = await openTarget(project);
  expect(await target.drift()).toMatchObject({
    differences: [],
    warnings: [
      {
        code: 'target-mismatch',
        message: expect.stringContaining('give shop_app the use of function public.secret()'),
      },
    ],
  });

  await project.declare(secret(`grants: ['shop_admin'],`)).generate();
  await project.migrate(target.url);
  expect([await target.callers(), await target.drift()]).toMatchObject([
    ['shop_admin'],
    { differences: [], warnings: [] },
  ]);
});

test('a project that an earlier release left exposed: drift prints the statements that mend it', async () => {
  const project = Project.of(secret(`grants: ['shop_admin'],`));
  const [file] = (await project.generate()).migrations;
  const asBefore = project
    .read(file)
    .replace(/-- Take away[^]*?end \$\$;/, 'revoke execute on function public.secret() from public;');
  const target = await openTarget(project.write({ [file]: asBefore }));
  expect([await target.callers(), (await project.generateAfresh()).migrations]).toEqual([
    ['shop_admin', 'shop_app'],
    [],
  ]);

  await target.rows(
    'grant execute on function secret to shop_app with grant option; set role shop_app; grant execute on function secret to public; reset role',
  );
  const { code, out } = await project.cli(['drift', '--url', target.url]);
  expect(code).toBe(1);
  await target.rows(/run this on the database:\n\n([^]*?)\n\n/.exec(out)![1]);
  expect([await target.callers(), (await target.drift()).differences]).toEqual([['shop_admin'], []]);
});

test('a rebuilt object keeps what the target gave it, with the declared change', async () => {
  const project = Project.of(secret(`grants: ['shop_admin'],`));
  const target = await openTarget(project);
  await target.rows('grant execute on function secret to pg_monitor');
  await project.declare(secret(`grants: [],`).replace('t.int4()', 't.int8()')).generate();
  await project.migrate(target.url);
  expect([
    await target.callers(),
    await target.value(`select has_function_privilege('pg_monitor', 'secret()', 'execute')`),
  ]).toEqual([[], true]);
});

test("the baseline's own default privileges for the owner are no drift", async () => {
  const owner = await createRole(`login password 'secret'`);
  const { name, url, rows } = await createDatabase();
  await rows(`alter database ${name} owner to ${owner}`);
  const project = Project.of(
    secret(''),
    `alter default privileges for role ${owner} revoke execute on functions from public;
    alter default privileges for role ${owner} in schema public grant execute on functions to shop_app`,
  );
  await project.generate();
  await project.migrate(urlAs(owner, url));
  expect(await drift({ cwd: project.cwd, url })).toMatchObject({ differences: [], warnings: [] });
});

/** Roles that every server has. */
const ROLES = ['pg_read_all_settings', 'pg_signal_backend', 'pg_checkpoint'];

const object = fc.record({
  isThere: fc.constantFrom(true, true, false),
  type: fc.constantFrom('int4', 'int8'),
  grants: fc.option(fc.subarray([...ROLES, 'public'], { maxLength: 2 }), { nil: undefined, freq: 3 }),
});
const release = fc.record({ f: object, p: object, v: object });
const schema = fc.constantFrom('public', 'shop');
const target = fc.record({
  isOld: fc.boolean(),
  isSuperuser: fc.boolean(),
  path: fc.constantFrom('public', 'other, public', `''`),
  defaults: fc.subarray([
    `grant all on functions to ${ROLES[0]}`,
    `in schema public grant all on functions to ${ROLES[1]} with grant option`,
    'revoke execute on functions from public',
    `grant all on tables to ${ROLES[1]}, public`,
    `in schema public grant select on tables to ${ROLES[2]}`,
  ]),
});

function sourceOf(home: string, { f, p, v }) {
  const list = (grants) => JSON.stringify(grants);
  return [
    f.isThere &&
      `export const f = fn('${home}.f', { returns: t.${f.type}(), security: 'definer', grants: ${list(f.grants)}, body: sql«select 1» });`,
    p.isThere &&
      `export const p = procedure('${home}.p', { args: { n: t.${p.type}() }, grants: ${list(p.grants)}, body: sql«select n» });`,
    v.isThere &&
      `export const v = view('${home}.v', { grants: ${list(v.grants && { select: v.grants })}, query: sql«select 1::${v.type} as n» });`,
  ]
    .filter(Boolean)
    .join('\n');
}

/** Asks the server who may use each object that declares its grants. */
async function expectExact(url: string, home: string, declared) {
  for (const [name, { isThere, type, grants }] of Object.entries<{ isThere; type; grants }>(declared)) {
    if (!isThere || !grants) continue;
    const may =
      name === 'v'
        ? `has_table_privilege(role, '${home}.v', 'select, insert, update, delete, trigger')`
        : `has_function_privilege(role, '${home}.${name}(${name === 'p' ? type : ''})', 'execute')`;
    const rows = await runOn(url, `select role from unnest('{${ROLES},public}'::name[]) role where ${may}`);
    expect([name, rows.map(({ role }) => role)]).toEqual([
      name,
      grants.includes('public') ? [...ROLES, 'public'] : grants,
    ]);
  }
}

test('on any target, what declares its grants has just those, and there is no drift', () =>
  fc.assert(
    fc.asyncProperty(
      schema,
      release,
      release,
      fc.array(target, { minLength: 2, maxLength: 2 }),
      (home, first, second, targets) =>
        clearingUp(async () => {
          const project = Project.of(sourceOf(home, first), 'create schema other');
          const urls = [];
          for (const { isOld, isSuperuser, path, defaults } of targets) {
            const server = isOld && HAS_15 ? old.url : SERVER;
            const owner = await createRole(
              `login password 'secret' ${isSuperuser ? 'superuser' : ''}`,
              server,
            );
            const { name, url, rows } = await createDatabase(server);
            const statements = [
              `database ${name} owner to ${owner}`,
              `database ${name} set search_path = ${path}`,
              ...defaults.map((each) => `default privileges for role ${owner} ${each}`),
            ];
            await rows(statements.map((each) => `alter ${each};`).join(''));
            urls.push(urlAs(owner, url));
          }

          let files = 0;
          for (const declared of [first, second]) {
            files = (await project.declare(sourceOf(home, declared)).generate()).migrations.length;
            await project.migrate(urls);
            for (const url of urls) {
              await expectExact(url, home, declared);
              expect((await drift({ cwd: project.cwd, url })).differences).toEqual([]);
            }
          }
          for (const url of files > 0 ? urls : []) {
            await rollback({ cwd: project.cwd, url });
            await expectExact(url, home, first);
          }
        }),
    ),
    { seed: 16, numRuns: Number(process.env.PROPERTY_RUNS ?? 8), endOnFailure: true },
  ));
