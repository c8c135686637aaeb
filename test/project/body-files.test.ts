import { expect, test } from '@jest/globals';
import { dsl, Project } from '../support/project.js';

const SOURCE =
  dsl(`export const twice = fn('twice', { args: { n: t.int4() }, returns: t.int4(), body: atomic.file('./twice.sql') });
  export const ids = view('ids', { query: sql«select * from (#{sql.file('../../sql/ids.sql')}) q» });
  export const text = fn('said', { returns: t.text(), errors: { mine: 'BL001' }, body: plpgsql.file('said.sql') });`);

const FILES = {
  'migrations/1.sql': 'create table item (id int4)',
  'routines/deep/main.ts': SOURCE,
  'routines/deep/twice.sql': 'return n * 2;\n',
  'routines/deep/said.sql': "\ufeffbegin\r\n  return '`${é}` \\n $$';\r\nend\r\n",
  'sql/ids.sql': 'select id from item',
};

test('a body in a file is taken as it stands, and an edit to that file alone is seen', async () => {
  const { api, pool, project } = await new Project(FILES).deploy();
  expect([await api.twice(pool, { n: 2 }), await api.text(pool)]).toEqual([4, '`${é}` \\n $$']);
  expect(await project.generate({ strict: true })).toMatchObject({ files: [] });
  project.write({ 'sql/ids.sql': 'select id, 1 as one from item' });
  expect((await project.generate()).hazards).toMatchObject([{ object: 'view public.ids' }]);
});

test.each([
  [
    'routines/deep/said.sql',
    '\ufeffbegin\r\n  perform 1;\r\n  return nope;\r\nend',
    { file: 'routines/deep/said.sql', line: 3, at: 'nope;' },
  ],
  ['sql/ids.sql', '\n  select nope from item', { file: 'sql/ids.sql', line: 2, at: 'nope from item' }],
  [
    'routines/deep/twice.sql',
    null,
    { file: 'routines/deep/main.ts', line: 1, message: expect.stringMatching(/no file at .*twice.sql/) },
  ],
  [
    'routines/deep/twice.sql',
    Buffer.from('return 1 -- \xe9', 'latin1'),
    { message: './twice.sql is not UTF-8' },
  ],
])('a mistake in %s is shown where it is', async (file, content, expected) => {
  expect(await new Project(FILES).write({ [file]: content }).diagnostics()).toMatchObject([expected]);
});
