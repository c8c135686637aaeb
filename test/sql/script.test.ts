import { Buffer } from 'node:buffer';
import { spawnSync } from 'node:child_process';
import { createHash } from 'node:crypto';
import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { createDatabase } from '../support/database.js';
import { Project } from '../support/project.js';

/** psql is the judge: a script must leave the same rows, and the same functions, whichever of the two runs it. */

const HAS_PSQL = spawnSync('psql', ['--version']).status === 0;
const withPsql = HAS_PSQL ? test : test.skip;

const soup = fc.string({
  unit: fc.constantFrom(
    ...`;;''"\\()$ \nxé😀`,
    '--',
    '/*',
    '*/',
    '$$',
    '$a$',
    '\r\n',
    '\n\\.\n',
    'begin atomic',
    'end',
    'case',
  ),
  maxLength: 8,
});
const doubled = (text: string, quote: string) => text.replaceAll(quote, quote + quote);
const escaped = (text: string) => text.replace(/['\\]/g, '\\$&');

/** Each is a function of whether standard_conforming_strings is off at that point. */
const value = fc.oneof(
  soup.map((text) => (isOff) => `'${isOff ? escaped(text) : doubled(text, "'")}'`),
  soup.map((text) => (isOff) => `N'${isOff ? escaped(text) : doubled(text, "'")}'`),
  soup.map((text) => () => `e'${escaped(text)}'`),
  soup.map((text) => () => `$b$${text} $b$`),
  soup.map((text) => () => `(select 'x' as "a${doubled(text, '"')}")`),
  fc
    .constantFrom(
      `'a'\n'b'`,
      `b'01'::text`,
      `(select 1 as a$b$)::text`,
      `case when true then 'c' end`,
      `(select t.end from (select 'e' as end) t)`,
    )
    .map((sql) => () => sql),
);

const gap = fc.oneof(
  fc.constantFrom(' ', '\n', '\t'),
  soup.map((text) => ` --${text.replace(/[\r\n]/g, '')}\n`),
  soup.map((text) => `/* ${text.replace(/[*/]/g, '')} /* ; */ */`),
);

const dataLine = soup.map((text) => `${text.replace(/[\r\n]/g, '').replaceAll('\\', '\\\\')}\u2028\\\\.\n`);

const piece = fc.oneof(
  fc.tuple(value, gap, gap).map(
    ([v, a, b]) =>
      (isOff) =>
        `insert${a}into log (s) values (${v(isOff)}${b});`,
  ),
  fc.tuple(value, gap).map(
    ([v, a]) =>
      (isOff) =>
        `create or replace function put() returns void language sql begin${a}atomic
      insert into log (s) values (${v(isOff)}); select case when true then 1 end; end; select put();`,
  ),
  fc.constant(() => `create or replace rule twice as on delete to log do also (select 1; select 2);`),
  fc.constant(
    () =>
      `select 1;; create table if not exists odd (begin int4, atomic int4, stdin int4); copy odd to stdout;`,
  ),
  fc.tuple(fc.array(dataLine, { maxLength: 2 }), fc.nat(3)).map(([lines, form]) => () => {
    const data = `${lines.join('')}\\.\n`;
    return [
      `copy log (s) from stdin;\n${data}`,
      `COPY log (s) FROM stdin; insert into log (s) values ('after');\n${data}`,
      `copy log (s) from stdin; copy log (s) from stdin; -- two\n${data}second\n\\.\n`,
      `copy log (s) from stdin; insert into log (s)\n${data}values ('around');`,
    ][form];
  }),
  fc.constantFrom('off', `'on'`),
);

function scriptOf(pieces, canTurnOff: boolean) {
  let isOff = false;
  const texts = pieces.map(([each, after]) => {
    if (typeof each !== 'string') return each(isOff) + after;
    isOff = each === 'off' && canTurnOff;
    return `\nset escape_string_warning = off; set standard_conforming_strings = ${isOff ? 'off' : 'on'};\n`;
  });
  return `-- a script\n${texts.join('')}insert into log (s) values ('no semicolon')`;
}

const RESET = `drop schema if exists routines_ledger, public cascade; create schema public; create table log (id serial, s text)`;

async function bothWays(database, project: Project, script: string | Buffer) {
  project.write({ 'migrations/1.sql': script });
  await database.rows(RESET);
  const psql = spawnSync(
    'psql',
    ['-Xq', '-v', 'ON_ERROR_STOP=1', '-f', project.path('migrations/1.sql'), database.url],
    {
      env: { ...process.env, PGCLIENTENCODING: 'UTF8' },
    },
  );
  expect([psql.status, String(psql.stderr)]).toEqual([0, expect.not.stringContaining('ERROR')]);
  const theirs = await database.rows('select s from log order by id');
  await database.rows(RESET);
  const { warnings } = await project.migrate(database.url);
  expect([await database.rows('select s from log order by id'), warnings]).toEqual([theirs, []]);
  return theirs;
}

withPsql('generated scripts do what they do in psql', async () => {
  const [database, project] = [await createDatabase(), new Project({}, null)];
  const canTurnOff = await database.value(`select current_setting('server_version_num')::int < 190000`);
  const scripts = fc
    .array(fc.tuple(piece, gap), { minLength: 1, maxLength: 30, size: 'max' })
    .map((pieces) => scriptOf(pieces, canTurnOff));
  await fc.assert(
    fc.asyncProperty(scripts, async (script) => void (await bothWays(database, project, script))),
    { seed: 14, numRuns: Number(process.env.PROPERTY_RUNS ?? 40) },
  );
});

const ENCODINGS = [
  ...['LATIN1', 'LATIN2', 'LATIN3', 'LATIN4', 'LATIN5', 'LATIN6', 'LATIN7', 'LATIN8', 'LATIN9'],
  ...['ISO_8859_5', 'ISO_8859_6', 'ISO_8859_7', 'ISO_8859_8', 'KOI8R', 'WIN866', 'WIN874'],
  ...[0, 1, 2, 3, 4, 5, 6, 7, 8].map((n) => `WIN125${n}`),
];

withPsql('every character of each encoding is read as the server reads it', async () => {
  const [database, project] = [await createDatabase(), new Project({}, null)];
  for (const encoding of ENCODINGS) {
    await database.rows(`create or replace function is_valid(b int4) returns bool language plpgsql as $$
        begin return convert_from(set_byte('x', 0, b), '${encoding}') is not null; exception when others then return false; end $$`);
    const bytes = await database.value(
      'select array(select b from generate_series(128, 255) b where is_valid(b))',
    );
    const script = `SET client_encoding = '${encoding}';\ninsert into log (s) values ('${String.fromCharCode(...bytes)}');`;
    expect(await bothWays(database, project, Buffer.from(script, 'latin1'))).toHaveLength(1);
  }
});

test('a dump that was saved anew as UTF-8 is read as that, with a warning; one in a wide encoding is refused', async () => {
  const { url, value } = await createDatabase();
  const project = new Project(
    { 'migrations/1.sql': `SET client_encoding = 'LATIN1';\ncreate table a as select 'é'` },
    null,
  );
  expect([(await project.migrate(url)).warnings, await value('table a')]).toMatchObject([
    [{ code: 'suspect-migration' }],
    'é',
  ]);
  project.write({
    'migrations/2.sql': Buffer.from(`SET client_encoding = 'SJIS';\nselect '\x95\x5c'`, 'latin1'),
  });
  expect(await project.diagnostics(project.migrate(url))).toMatchObject([
    { code: 'bad-migration', message: expect.stringContaining('SJIS') },
  ]);
});

test('a CRLF in the literal of an LF file is kept, and its checksum is that of the file with LF', async () => {
  const { url, value } = await createDatabase();
  const text = `--\ncreate table a as select 'x\r\ny';\n`;
  await new Project({ 'migrations/1.sql': text }, null).migrate(url);
  expect([await value('table a'), await value('select checksum from routines_ledger.migrations')]).toEqual([
    'x\r\ny',
    createHash('sha256').update(text.replace('\r', '')).digest('hex'),
  ]);
});

test('standard_conforming_strings = off works in the embedded database, which has no such mode', async () => {
  const script = String.raw`set standard_conforming_strings = off;
    do $$ begin end $$; create table a (s text check (s = E'it''s;\n')); insert into a values ('it\'s;\n')`;
  const project = new Project({ 'migrations/1.sql': script }, null);
  expect((await project.migrate('pglite:./db')).databases[0].applied).toEqual(['1']);
});
