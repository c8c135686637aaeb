import { describe, expect, test } from '@jest/globals';
import { drift, pull, rollback } from 'pg-routines/commands';
import { collect, createDatabase } from '../support/database.js';
import { kyselyOn } from '../support/drivers.js';
import { dumpableServer, HAS_PG_DUMP } from '../support/dumping.js';
import { Project } from '../support/project.js';
import { schemaOf } from '../support/schema.js';

const TEXTS = [
  `it's "quoted"`,
  '$$ $body$ $1',
  '*/ /* --',
  '`${x}` \\',
  'a\n-- routines:no-transaction\rb',
  '__proto__',
  `'); drop table canary; --`,
  ' é😀\u2028%s.x ',
];

const server = dumpableServer();

/** The text as every kind of name, and as a label, a default, a comment, a setting and a value in a body. */
function declarations(text: string, type = 't.int4()') {
  const name = (suffix: string) =>
    JSON.stringify([text, text + suffix].map((part) => `"${part.replaceAll('"', '""')}"`).join('.'));
  const doc = `/** ${text.replaceAll('*/', '*\\/')} */`;
  return `import { enumType, fn, plpgsql, procedure, rowType, sql, t, trigger, view, writableView } from 'pg-routines';
    const x = ${JSON.stringify(text)};
    ${doc} export const label = enumType(${name('e')}, [x]);
    ${doc} export const row = rowType(${name('r')}, { n: ${type}, ${doc} [x]: t.named(label) }, { primaryKey: ['n'], unique: [[x, 'n']] });
    ${doc} export const echo = fn(${name('f')}, {
      args: { [x]: t.table(row), other: t.text().default(x) }, returns: t.table({ [x + 'o']: t.text() }), settings: { 'app.x': x }, errors: { [x]: 'HT001' },
      body: sql\`select (r.\${sql.id(x)})::text || other || \${x} || current_setting('app.x') from unnest($1) r\` });
    export const run = procedure(${name('p')}, { args: { rows: t.table(row) }, out: { [x]: t.row(row) }, errors: { [x + 'c']: 'HT001' },
      body: plpgsql\`begin \${sql.id(x)} := rows[1]; end\` });
    ${doc} export const shown = view(${name('v')}, { query: sql\`select *, \${x}::text as \${sql.id(x)} from \${echo}(null)\`, insteadOf: { insert: plpgsql\`null;\` } });
    export const written = writableView(${name('w')}, { base: { table: 'canary', rename: { note: x, id: x + 'k' } }, where: sql\`note <> \${x}\` });
    ${doc} export const fired = trigger(${name('t')}, { on: 'canary', timing: 'before', events: ['insert'], args: [x], body: plpgsql\`new.note := tg_argv[0] || new.note;\` });`;
}

async function expectWorking({ echo, run }, url: string, text: string) {
  const rows = (length: number) => Array.from({ length }, (_, n) => ({ n, [text]: text }));
  const db = kyselyOn(url);
  for (const length of [1, 70]) {
    const expected = rows(length).map(() => ({ [`${text}o`]: text.repeat(4) }));
    expect(await echo(db, { [text]: rows(length) })).toEqual(expected);
    expect(await collect(echo.stream(db, { [text]: rows(length).values() }))).toEqual(expected);
    expect(Object.entries((await run(db, { rows: rows(length) }))[text])).toEqual(Object.entries(rows(1)[0]));
  }
  expect(
    await db
      .selectFrom(echo.from({ [text]: rows(1) }).as('e'))
      .selectAll()
      .execute(),
  ).toEqual([{ [`${text}o`]: text.repeat(4) }]);
}

describe.each(TEXTS)('%j', (text) => {
  test('stays text through generate, migrate, a rebuild, drift, rollback, and pull', async () => {
    const project = new Project({
      'routines/main.ts': declarations(text),
      'migrations/1.sql': 'create table canary (id int4 primary key, note text)',
    });
    await project.generate();
    const database = await createDatabase(server.url);
    const { url, value } = database;
    const options = { cwd: project.cwd, url };
    await project.migrate(url);
    const before = await schemaOf(database);
    await expectWorking(await project.wrappers(), url, text);
    const view = [text, `${text}w`].map((part) => `"${part.replaceAll('"', '""')}"`).join('.');
    expect(await value(`insert into ${view} values (1, '!'); select note from canary`)).toBe(`${text}!`);
    expect(await project.typeErrors()).toBe('');
    expect((await project.generateAfresh()).files).toEqual([]);

    await project.write({ 'routines/main.ts': declarations(text, 't.int2()') }).generate();
    await project.migrate(url);
    expect((await drift(options)).differences).toEqual([]);
    await rollback(options);
    expect(await schemaOf(database)).toEqual(before);
    if (!HAS_PG_DUMP) return;

    const pulled = new Project();
    const { unowned, broken } = await pull({ cwd: pulled.cwd, url });
    expect([unowned, broken, (await pulled.generate()).files]).toEqual([[], [], []]);
    const copy = await createDatabase(server.url);
    await pulled.migrate(copy.url);
    expect(await schemaOf(copy)).toEqual(before);
  });
});

test('a CRLF in a name or a value survives the line ends of a migration file', async () => {
  const { api, pool } = await Project.of(
    String.raw`export const f = fn('a\r\nb', { returns: t.text(), body: sql«select #{'c\r\nd'}» });`,
  ).deploy();
  expect(await api.f(pool)).toBe('c\r\nd');
});
