import { mkdirSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from '@jest/globals';
import { freePort } from '../support/cluster.js';
import { createDatabase, SERVER } from '../support/database.js';
import { dsl, Project, temporaryFolder } from '../support/project.js';

const ONE = `export const f = fn('f', { returns: t.int4(), body: sql«select 1» });`;

test('a diagnostic has its place, code, excerpt, caret and remedy, and colour only when asked', async () => {
  const project = Project.of(
    `\nexport const f = fn('f', { body: sql«select nmae from item» });`,
    'create table item (name text)',
  );
  expect(await project.cli(['generate'], { FORCE_COLOR: '1', NO_COLOR: '1' })).toEqual({
    code: 1,
    out: '',
    err: expect.stringContaining(`routines/main.ts:2:45 error[broken-body]: column "nmae" does not exist
  2 | export const f = fn('f', { body: sql\`select nmae from item\` });
    |                                             ^
  Hint: Perhaps you meant to reference the column "item.name".
  Correct the body.`),
  });
  expect((await project.cli(['check'], { FORCE_COLOR: '1' })).err).toContain('\x1b[31merror');
  expect(JSON.parse((await project.cli(['check', '--json'])).out)).toMatchObject({
    diagnostics: [{ code: 'broken-body', location: { line: 2, column: 45 } }],
  });
});

test('check puts its findings on the lines of a pull request, by paths from the root of the repository', async () => {
  const root = temporaryFolder();
  mkdirSync(join(root, '.git'));
  const source = dsl(
    `\nexport const f = fn('f', { args: { n: t.int4() }, body: sql«select "100%" from item» });`,
  );
  const project = new Project(
    { 'routines/a, b.ts': source, 'migrations/1.sql': 'create table item ()' },
    {},
    join(root, 'db'),
  );
  expect(await project.cli(['check', '--format', 'github'])).toMatchObject({
    code: 1,
    out: expect.stringMatching(
      /^::warning file=db\/routines\/a%2C b.ts,line=2,col=36,title=unused-argument::.*\n::error .*::column "100%25" does not exist%0ACorrect.*\n$/,
    ),
  });
  const sarif = async () =>
    JSON.parse((await project.cli(['check', '--format', 'sarif'])).out).runs[0].results;
  expect((await sarif())[1]).toMatchObject({
    ruleId: 'broken-body',
    level: 'error',
    locations: [
      {
        physicalLocation: {
          artifactLocation: { uri: 'db/routines/a%2C%20b.ts' },
          region: { startLine: 2, startColumn: 68 },
        },
      },
    ],
  });
  project.write({ 'routines/a, b.ts': dsl(ONE) });
  expect((await sarif())[0]).toMatchObject({
    ruleId: 'out-of-date',
    locations: [{ physicalLocation: { artifactLocation: { uri: 'db/package.json' } } }],
  });
  await project.generate();
  expect(await sarif()).toEqual([]);
});

test.each([
  [[], 'Name a command'],
  [['genrate'], 'Did you mean generate?'],
  [['migrate', '--dry-rn'], 'Unknown argument'],
  [['migrate', '--lock-timeout', 'soon'], 'takes a time'],
  [['migrate', '--concurrency', '0'], '1 or more'],
  [['status', '--url', 'a', '--url', 'b'], 'only once'],
  [['resolve'], '--retry or --skip'],
  [['new'], 'Not enough'],
  [['new', '!'], 'a letter or a digit'],
])('wrong usage exits with 2: %j', async (args, words) => {
  expect(await new Project().cli(args)).toMatchObject({ code: 2, err: expect.stringContaining(words) });
});

test('help has examples, and there is shell completion', async () => {
  const project = new Project();
  expect((await project.cli(['migrate', '--help'])).out).toMatch(/--dry-run[^]*Examples:/);
  expect((await project.cli(['completion'])).out).toContain('--get-yargs-completions');
  expect((await project.cli(['--get-yargs-completions', 'routines', 'mi'])).out).toContain('migrate');
});

test('with no URL, or one that fails, it says so and shows no password', async () => {
  const project = Project.of('', 'select 1');
  expect(await project.cli(['migrate'])).toMatchObject({
    code: 1,
    err: expect.stringContaining('error[no-url]'),
  });
  const host = `127.0.0.1:${await freePort()}`;
  for (const url of [
    `postgres://u:hunter2@${host}/db`,
    `postgres://u@${host}/db?password=hunter2`,
    `postgres://u:hunter2/x@${host}/db`,
    `mysql://u:hunter2@${host}`,
  ]) {
    const [plain, json] = [
      await project.cli(['status', '--url', url]),
      await project.cli(['migrate', '--json', '--url', url]),
    ];
    expect([plain.code, json.code, JSON.stringify([plain, json])]).toEqual([
      1,
      1,
      expect.not.stringMatching(/hunter2|\\n\s+at /),
    ]);
  }
});

test('the URL comes from the flag, the config, the environment, a .env file or the PG variables, in that order', async () => {
  const [a, b, c, d, e] = await Promise.all([1, 2, 3, 4, 5].map(() => createDatabase()));
  const project = new Project({ 'routines.config.ts': 'export default { url: process.env.CONFIGURED };' });
  const { hostname, port, username, password } = new URL(SERVER);
  const chosen = async (env, ...args) =>
    JSON.parse((await project.cli(['status', '--json', ...args], env)).out)
      .database.split('/')
      .at(-1);
  const variables = {
    PGHOST: hostname,
    PGPORT: port,
    PGUSER: username,
    PGPASSWORD: password,
    PGDATABASE: e.name,
  };
  expect(await chosen(variables)).toBe(e.name);
  project.write({ '.env': `\ufeff# a comment\r\n  \r\nexport DATABASE_URL="${d.url}"\r\n` });
  const all = { ...variables, DATABASE_URL: c.url, CONFIGURED: b.url };
  expect([
    await chosen(variables),
    await chosen({ DATABASE_URL: c.url }),
    await chosen(all),
    await chosen(all, '--url', a.url),
  ]).toEqual([d, c, b, a].map(({ name }) => name));
});

test('a CommonJS package of a monorepo, with aliases and an awkward path, works from a subfolder and by --config', async () => {
  const repository = temporaryFolder();
  const cwd = join(repository, 'my packages', 'café (1)');
  mkdirSync(cwd, { recursive: true });
  const project = new Project({}, null, cwd).write({
    'package.json': '{}',
    'tsconfig.json': '{ /* a comment */ "compilerOptions": { "paths": { "@lib/*": ["./lib/*"] } } }',
    'routines.config.ts': `export default { routines: 'db/déclarations', migrations: 'db/sql', generated: 'src/gen', shadow: { url: '${SERVER}' } };`,
    'lib/row.ts': dsl(`export const columns = { n: t.int4() };`),
    "db/déclarations/a b/it's.ts": dsl(`import { columns } from '@lib/row'; import { later } from '../z';
      export const f = fn('f', { args: { r: t.row(later) }, returns: t.table(columns), body: sql«select r.n» });`),
    'db/déclarations/index.ts': `export * from './z.js'; export { later as again } from './z.js';`,
    'db/déclarations/z.ts': dsl(`/** Last. */ export const later = rowType('later', { n: t.int4() });`),
    'db/déclarations/z.test.ts': `throw new Error('tests are not run');`,
  });
  expect(await project.cli(['generate'], {}, project.path('lib'))).toMatchObject({ code: 0, err: '' });
  expect(
    await project.cli(['check', '--config', project.path('routines.config.ts')], {}, repository),
  ).toMatchObject({ code: 0 });
  expect(Object.keys(project.snapshot('src/gen/routines'))).toEqual(["src/gen/routines/a b/it's.ts"]);
  expect(project.read('src/gen/types.ts')).toContain('/** Last. */\nexport interface Later {');
});

test('describe shows the columns of table arguments, grants and what uses what, and draws it', async () => {
  const project = Project.of(
    `export const request = rowType('shop.request', { id: t.int4(), note: t.text().nullable() });
    /** Prices. */
    export const price = fn('shop.price', { args: { requests: t.table(request), off: t.numeric().default('0') }, returns: t.table({ total: t.numeric() }),
      grants: ['pg_monitor'], body: sql«select off from item, unnest(requests)» });
    export const v = view('v', { query: sql«select * from shop.price(null)» }); ${ONE}`,
    'create table item (id int4)',
  );
  expect((await project.cli(['describe', 'price'])).out)
    .toBe(`function shop.price(shop.request[], numeric)  export price
  Prices.
  takes
    requests  shop.request[]
      id    integer
      note  text nullable
    off       numeric default '0'
  returns table
    total  numeric
  grants
    execute to pg_monitor
  uses
    table public.item
    type shop.request
  used by
    view public.v

`);
  expect(JSON.parse((await project.cli(['describe', '--json'])).out).map(({ name }) => name)).toEqual([
    'public.f',
    'shop.price',
    'shop.request',
    'public.v',
  ]);
  expect((await project.cli(['describe', 'v', '--mermaid'])).out).toBe(
    'flowchart LR\n  n0["view public.v"]\n  n1["function shop.price(shop.request[], numeric)"]\n  n2["type shop.request"]\n  n0 --> n1\n  n0 --> n2\n',
  );
  expect(await project.cli(['describe', 'prise'])).toMatchObject({
    code: 1,
    err: expect.stringContaining('Did you mean "price"?'),
  });
});

test('generate groups its summary, with what breaks first', async () => {
  const project = Project.of(`${ONE} export const gone = fn('gone', { body: sql«» });`);
  await project.generate();
  project.declare(
    `${ONE.replace('select 1', 'select 2')} export const a = fn('a', { body: sql«» }); export const b = fn('b', { body: sql«» });`,
  );
  expect((await project.cli(['generate'])).out)
    .toContain(`Breaking changes, for services that run the previous wrappers:
  function public.gone(): it is removed
Safe changes:
  function public.f(): its definition changes
New:
  function public.a()
  function public.b()
`);
});

test.each([
  [
    'args: { id: t.int4() }, body: sql«select #{id}»',
    "Write id in place of ${id}, which is for TypeScript's values.",
  ],
  ['args: { userId: t.int4() }, body: sql«select\n  #{userId}»', 'Write "userId" in place of ${userId}'],
  ['body: sql«select #{other}»', 'The file threw this'],
  ['args: { userId: t.int4() }, body: plpgsql«begin perform userId; end»', 'Write: "userId"'],
  ['body: sql«select u.createdAt from "User" u»', 'Write: "createdAt"'],
  [`args: { who: t.row('"User"') }, body: sql«select who.createdAt»`, 'Write: "createdAt"'],
  ['returns: t.inferred(), body: sql«select * from public.User»', 'Write: "User"'],
  ['body: sql«select auth.uid»', 'Write: auth.uid()'],
  ['body: plpgsql«begin perform auth.uid; end»', 'Write: auth.uid()'],
  ['body: sql«select auth.other»', 'Correct the body'],
  ['body: plpgsql«create function f() returns void as $$ begin end $$»', 'Keep only the body'],
  [`args: { id: t.int4() }, body: plpgsql.file('./f.sql')`, 'Nothing is interpolated'],
  ['body: plpgsql«begin if true then null; end if end»', 'Correct the syntax'],
  ['body: sql«select updatedAt from "User"»', 'Correct the body'],
])('a slip that newcomers make gets its own advice: %s', async (options, advice) => {
  const project = Project.of(
    `export const f = fn('f', { ${options} });`,
    `create table "User" ("createdAt" date);
     create schema auth; create function auth.uid() returns integer return 1`,
  ).write({ 'routines/f.sql': 'begin perform ${id}; end' });
  expect((await project.diagnostics()).find(({ severity }) => severity === 'error').remedy).toContain(advice);
});

test("a trigger's missing table is pointed at", async () => {
  const project = Project.of(
    `export const touch = trigger('touch', {
      on: 'loans', timing: 'after', events: ['insert'], body: plpgsql«begin return null; end» });`,
  );
  expect(await project.diagnostics()).toMatchObject([{ line: 2, at: expect.stringContaining("'loans'") }]);
});

test('in a project that init has set up, a forgotten export drops nothing, and a removed file is called deleted', async () => {
  const project = new Project({}, null);
  await project.cli(['init']);
  await project.generate();
  const source = project.read('routines/greetings.ts');
  project.write({ 'routines/greetings.ts': source.replace('export const greet', 'const greet') });
  const before = project.snapshot();
  expect([await project.diagnostics(), project.snapshot()]).toMatchObject([
    [{ code: 'not-exported' }],
    before,
  ]);

  project.write({ 'routines/greetings.ts': source.split('/**')[0] });
  expect((await project.cli(['generate'])).out).toContain('Deleted generated/routines/greetings.ts');
});
