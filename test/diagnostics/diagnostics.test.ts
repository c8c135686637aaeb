import { expect, test } from '@jest/globals';
import { formatDiagnostic } from '../../src/diagnostics/format.js';
import { failureOf } from '../support/database.js';
import { dsl, Project } from '../support/project.js';

const ONE = 'returns: t.int4(), body: sql«select 1»';

/** A mistake, its code, the source that the caret is under, and words from the message or the remedy. */
const MISTAKES = [
  [
    `export const tg = trigger('taken', { on: 'item', timing: 'after', events: ['insert'], body: plpgsql«null;» });`,
    'duplicate-name',
    'trigger(',
    'needs function public.item_taken()',
  ],
  [
    `export const f = fn('f', { ${ONE}, grants: ['postgres'] });`,
    'bad-declaration',
    'grants',
    'owns the objects',
  ],
  [
    `export const w = writableView('w', { base: 'item', grants: [], where: sql«name = current_user» });`,
    'bad-declaration',
    'current_user',
    'session_user',
  ],
  ['export const f = fn(;', 'load-failed', ';', 'syntax error'],
  [`import 'no-such-package';`, 'load-failed', 'no-such', 'cannot find module'],
  [`const n: any = undefined; n.field;`, 'load-failed', 'field', 'Cannot read properties'],
  [
    `export const a = fn('a', { body: sql«select #{b}()» }); export const b = fn('b', { ${ONE} });`,
    'load-failed',
    'b}',
    'used above its own',
  ],
  [
    `export const f = fn('f', { ${ONE}, volatilty: 'stable' });`,
    'bad-declaration',
    'volatilty',
    'Did you mean "volatility"',
  ],
  [
    `export const f = fn('f', { ${ONE}, volatility: 'stabel' });`,
    'bad-declaration',
    'volatility',
    'Did you mean "stable"',
  ],
  [`export const f = fn('f', { returns: t.int4() });`, 'bad-declaration', 'fn(', '"body" is missing'],
  [`export const f = fn('f', { body: 'select 1' });`, 'bad-declaration', 'body', 'template'],
  [`export const f = fn('f', { ${ONE}, args: { n: t.int4 } });`, 'bad-declaration', 'n: ', 'Call it'],
  [`export const f = fn('a.b.c', { ${ONE} });`, 'bad-declaration', `'a.b.c'`, 'double quotes'],
  [`export const f = fn('${'é'.repeat(32)}', { ${ONE} });`, 'bad-declaration', `'é`, '63 bytes'],
  [
    `export const f = fn('f', { ${ONE}, args: { a: t.int4().default(1), b: t.int4() } });`,
    'bad-declaration',
    'b: ',
    'follows one that has',
  ],
  [`export const f = fn('f', { ${ONE}, errors: { oops: 'x' } });`, 'bad-declaration', 'oops', 'SQLSTATE'],
  [
    `export const f = fn('f', { body: sql«select #{undefined}» });`,
    'bad-declaration',
    '${undefined}',
    'import each other',
  ],
  [`export const f = fn('f', { body: sql«select '#{'x'}'» });`, 'bad-declaration', '${', 'inside quotes'],
  [
    `export const v = view('v', { query: sql«select 1; drop table item» });`,
    'bad-declaration',
    '; drop',
    'one whole piece',
  ],
  [
    `export const r = rowType('r', { a: t.int4().nullable() }, { primaryKey: ['a'] });`,
    'bad-declaration',
    `'a']`,
    'not nullable',
  ],
  [`export const r = rowType('r', { a: t.table('item') });`, 'bad-declaration', 'a: ', 't.row(...).array()'],
  [`export const e = enumType('e', ['a', 'a']);`, 'bad-declaration', `['a'`, 'without repeats'],
  [`export default fn('f', { ${ONE} });`, 'bad-declaration', 'fn(', 'export const'],
  [
    `const r = rowType('r', {}); export const f = fn('f', { returns: t.table(r), body: sql«» });`,
    'bad-declaration',
    't.table',
    'Export it',
  ],
  [
    `const kinds = ['a'] as const; export const r = rowType('r', { k: t.jsonb<typeof kinds>() });`,
    'bad-declaration',
    't.jsonb',
    'Export "kinds"',
  ],
  [
    `export const v = view('v', { query: sql«select id from item», columns: { id: t.text() } });`,
    'bad-declaration',
    't.text',
    'is integer, not text',
  ],
  [
    `export const f = fn('f', { returns: t.table('itme'), body: sql«» });`,
    'unknown-type',
    't.table',
    'Did you mean "item"',
  ],
  [
    `export const r = rowType('r', { n: t.named('int4rang') });`,
    'unknown-type',
    't.named',
    'Did you mean "int4range"',
  ],
  [
    `export const f = fn('f', { returns: t.int4(), body: sql«selec 1» });`,
    'broken-body',
    'selec',
    'syntax error',
  ],
  [
    `export const f = fn('f', { returns: t.int4(), body: sql«select nope from item» });`,
    'broken-body',
    'nope',
    'does not exist',
  ],
  [
    `export const f = fn('f', { returns: t.int4(), body: sql« select name from item» });`,
    'shape-mismatch',
    'select',
    'return type mismatch',
  ],
  [
    `export const f = fn('f', { body: plpgsql«begin if true then end» });`,
    'broken-body',
    '`',
    'syntax error',
  ],
  [
    `export const f = fn('f', { errors: { oops: 'XY001' }, body: plpgsql«begin raise oops; end» });`,
    'broken-body',
    'oops; end',
    'errcode',
  ],
  [
    `export const f = fn('f', { ${ONE}, args: { $1: t.int4().default(sql«nope») } });`,
    'rejected',
    'nope',
    'column',
  ],
  [
    `export const v = view('v', { query: sql«select nope from item» });`,
    'rejected',
    'nope',
    'does not exist',
  ],
  [`export const v = view('item', { query: sql«select 1» });`, 'rejected', 'view(', 'we do not manage'],
  [
    `export const v = view('v', { query: sql«select * from item a, item b» });`,
    'rejected',
    'view(',
    'another name',
  ],
  [
    `export const f = fn('f', { returns: t.inferred(), body: sql«select a.*, b.* from item a, item b» });`,
    'shape-mismatch',
    'select',
    'two columns called "id"',
  ],
  [
    `export const a = view('a', { query: sql«table b» }); export const b = view('b', { query: sql«table a» });`,
    'cycle',
    'b`',
    'a and b depend on each other',
  ],
  [
    `export const a = rowType('a', { b: t.row('b') }); export const b = rowType('b', { a: t.row('a') });`,
    'cycle',
    'rowType',
    'a and b',
  ],
  [
    `export const a = fn('f', { ${ONE} }); export const b = procedure('f', { body: sql«» });`,
    'duplicate-name',
    'procedure',
    'by "a" in main and by "b"',
  ],
  [
    `export const a_b = enumType('x', []); export const aB = enumType('y', []);`,
    'duplicate-name',
    `enumType\\('y'`,
    '"aB" (y, in main) and "a_b"',
  ],
  [
    `export const a = fn('f', { ${ONE} }); export const b = fn('f', { returns: t.int4(), args: { n: t.int4().default(1) }, body: sql«select n» });`,
    'ambiguous-overload',
    'fn(',
    'could mean both',
  ],
  [
    `export const f = fn('f', { returns: t.integer(), body: sql«» });`,
    'load-failed',
    'integer',
    'Did you mean "int4"',
  ],
  [
    `export const f = fn('f', { returns: t.int4(), body: sql«begin return 1; end» });`,
    'broken-body',
    'return 1',
    'declare the body with plpgsql',
  ],
  [
    `export const f = fn('f', { args: { w: t.table('item') }, body: sql«select id from w» });`,
    'broken-body',
    'w`',
    'unnest(w)',
  ],
];

test.each(MISTAKES)('%s', async (source, code, at, words) => {
  const project = Project.of(
    source,
    `create table item (id int4 primary key, name text); create function item_taken() returns int4 return 1`,
  );
  const before = project.snapshot();
  const { diagnostics } = await failureOf(project.generate());
  const [only, ...others] = diagnostics
    .filter(({ severity }) => severity === 'error')
    .map((each) => project.brief(each));
  expect([only, ...others]).toMatchObject([{ code, file: 'routines/main.ts', line: 1 }]);
  expect(only.at).toMatch(new RegExp(`^(?:${/[|\\]/.test(at) ? at : at.replace(/\W/g, '\\$&')})`));
  expect(`${only.message} ${only.remedy}`).toContain(words);
  expect(project.snapshot()).toEqual(before);
  expect(
    diagnostics.map((each) => formatDiagnostic(each, project.cwd, (_, text) => text)).join('\n'),
  ).toMatchSnapshot();
});

test('all mistakes are reported in one run, but not what merely follows from them', async () => {
  const project = new Project({
    'routines/a.ts': dsl(`
      export const broken = rowType('broken', { n: t.named('nope'), m: t.named('nor_this') });
      export const follows = fn('follows', { args: { rows: t.table(broken) }, body: sql«select rows» });
      export const misspelt = fn('misspelt', { bodi: sql«» });
      export const calls = fn('calls', { body: sql«select misspelt(), follows(null)» });`),
    'routines/deep/b.ts': dsl(`
      export const v = view('v', { query: sql«select nope» });
      export const g = fn('g', { body: plpgsql«begin perform one; perform two; end» });`),
  });
  expect((await project.diagnostics()).map(({ file, line, code }) => `${file}:${line} ${code}`)).toEqual([
    'routines/a.ts:2 unknown-type',
    'routines/a.ts:2 unknown-type',
    'routines/a.ts:4 bad-declaration',
    'routines/deep/b.ts:2 rejected',
    'routines/deep/b.ts:3 broken-body',
    'routines/deep/b.ts:3 broken-body',
  ]);
});

test('two exports of one name, and two columns that casing makes one, are each named', async () => {
  const twice = new Project({
    'routines/a.ts': dsl(`export const f = fn('a', { ${ONE} });`),
    'routines/b.ts': dsl(`export const f = fn('b', { ${ONE} });`),
  });
  expect(await twice.diagnostics()).toMatchObject([
    { code: 'duplicate-name', message: expect.stringContaining('"f" (b, in b) and "f" (a, in a)') },
  ]);
  const cased = Project.of(`export const r = rowType('r', { a_b: t.int4(), aB: t.int4() });`, undefined, {
    casing: 'camel',
  });
  expect(await cased.diagnostics()).toMatchObject([
    { code: 'duplicate-name', message: '"a_b" and "aB" would both be "aB" in TypeScript' },
  ]);
});

test('every mistake in the config is reported at its key', async () => {
  const project = new Project({
    'routines.config.ts': `export default {\n  casing: 'kebab',\n  types: { int8: 'float' },\n  migration: 'm',\n};`,
  });
  expect((await project.diagnostics()).map(({ code, at }) => `${code} ${at}`).sort()).toEqual([
    `bad-config casing: 'kebab',`,
    `bad-config int8: 'float' },`,
    `bad-config migration: 'm',`,
  ]);
});

test.each([
  ['create table a (n int4);\n\nselect é, nope\n  from (select 1 as é) q;', 'migration-failed', 3, 'nope'],
  ['select 1;\n\\i other.sql', 'bad-migration', 2, '\\i other.sql'],
  [`select 1;\nselect 'never closed;`, 'bad-migration', 2, `'never closed;`],
  ['-- routines:no-transction\nselect 1', 'bad-migration', 1, '-- routines:no-transction'],
  ['-- routines:format 3\nselect 1', 'newer-format', 1, '-- routines:format 3'],
])('a bad migration is shown at its line: %j', async (sql, code, line, at) => {
  const project = Project.of(`export const f = fn('f', { ${ONE} });`, sql);
  expect(await project.diagnostics()).toMatchObject([{ code, file: 'migrations/0001_tables.sql', line, at }]);
  expect(project.snapshot('generated')).toEqual({});
});

test("a user's file in the generated folder is neither overwritten nor deleted", async () => {
  const project = Project.of(`export const f = fn('f', { ${ONE} });`).write({
    'generated/index.ts': '// mine',
    'generated/notes.ts': '// mine',
  });
  expect(await project.diagnostics()).toMatchObject([{ code: 'file-exists' }]);
  await project.write({ 'generated/index.ts': null }).generate();
  await project.declare('').generate();
  expect(Object.keys(project.snapshot('generated'))).toEqual([
    'generated/database.ts',
    'generated/index.ts',
    'generated/notes.ts',
    'generated/types.ts',
  ]);
});

test.each([
  ['routines/other.ts', 'latin1'],
  ['routines/other.ts', 'utf16le'],
  ['common/other.ts', 'latin1'],
] as const)('%s in %s is refused, not misread', async (file, encoding) => {
  const text = `${encoding === 'utf16le' ? '\ufeff' : ''}export const word = 'café';`;
  const project = Project.of(file.startsWith('common') ? `import '../common/other.js';` : '');
  project.write({ [file]: Buffer.from(text, encoding) });
  const { code, err } = await project.cli(['generate']);
  expect(code).toBe(1);
  expect(err.match(/^.*error\[.*/gm)).toEqual([expect.stringMatching(`^${file}:1:.* the file is not UTF-8`)]);
});

test('a declaration that is not exported gets a warning', async () => {
  const project = Project.of(`
    const lost = fn('lost', { ${ONE} });
    view('bare', { query: sql«select 1» });
    const renamed = fn('renamed', { ${ONE} });
    const make = (name) => fn(name, { ${ONE} });
    export const made = make('made');
    export { renamed as other };`);
  expect((await project.generate()).warnings.map((warning) => project.brief(warning))).toMatchObject([
    { code: 'not-exported', line: 2 },
    { code: 'not-exported', line: 3 },
  ]);
});

test('a missing folder of declarations is an error, not a reason to drop everything', async () => {
  expect(await Project.of('').write({ routines: null }).diagnostics()).toMatchObject([{ code: 'not-found' }]);
});
