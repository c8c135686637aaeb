import { beforeAll, describe, expect, test } from '@jest/globals';
import { coverage } from 'pg-routines/commands';
import { createTestDatabase } from 'pg-routines/testing';
import { onCleanup } from '../support/cleanup.js';
import { failureOf, runOn, SERVER } from '../support/database.js';
import { node, Project } from '../support/project.js';

const SOURCE = `export const sign = fn('app.sign', { args: { n: t.int4() }, returns: t.text(), volatility: 'immutable', parallel: 'safe', body: plpgsql«
  begin
    if n > 0 then
      return 'plus';
    elsif n < 0 then
      raise 'minus';
    end if;
    return 'zero';
  end» });
export const signOfDay = fn('app.sign', { args: { at: t.timestamptz() }, body: plpgsql«begin
    raise 'no %', at; end» });
export const guard = trigger('guard', { on: 'item', timing: 'before', events: ['insert'], body: plpgsql«
    perform app.sign(new.n);» });
export const put = fn('put', { args: { n: t.int4() }, body: sql«select 1;
    insert into item values (n)» });
export const work = procedure('work', { args: { k: t.int4() }, out: { said: t.text() }, body: plpgsql.file('./work.sql') });`;

const WORK = `declare rows int4;
begin
  commit;
  set transaction isolation level repeatable read;
  perform put(k);
  update item set n = n;
  get diagnostics rows = row_count;
  case when found then else
    rows := -1;
  end case;
  begin said := rows || ' ' || found;
  exception when others then
  end;
end`;

let project: Project;
let api;

beforeAll(async () => {
  project = Project.of(SOURCE, 'create table item (n int4)').write({ 'routines/work.sql': WORK });
  await project.generate();
  api = await project.wrappers();
});

describe.each([
  ['embedded', undefined],
  ['on a server', SERVER],
])('in a test database %s', (_, url) => {
  test.each([false, true])(
    'a failed call shows the lines that raised it (coverage: %s)',
    async (isCovered) => {
      const { db, close } = await createTestDatabase({ cwd: project.cwd, url, coverage: isCovered });
      onCleanup(close);
      const linesOf = ({ stack }) =>
        stack
          .replaceAll(project.cwd, '')
          .split('\n')
          .slice(1)
          .filter((line) => line.includes('(/routines/'));
      const error = await failureOf(api.work(db, { k: -1 }));
      expect(error.frames).toEqual([
        { routine: 'app.sign', line: 6, statement: 'RAISE' },
        { routine: 'item_guard', line: 3, statement: 'PERFORM' },
        { routine: 'put', line: undefined, statement: 'statement 2' },
        { routine: 'work', line: 5, statement: 'PERFORM' },
      ]);
      expect(linesOf(error)).toEqual([
        '    at app.sign (/routines/main.ts:6:7)',
        '    at public.item_guard (/routines/main.ts:13:5)',
        '    at public.put (/routines/main.ts:15:5)',
        '    at public.work (/routines/work.sql:5:3)',
      ]);
      expect(linesOf(await failureOf(api.signOfDay(db, { at: new Date() })))).toEqual([
        '    at app.sign (/routines/main.ts:11:5)',
      ]);
    },
  );

  test('coverage counts what raises, rolls back or only reads, in any process, and changes no result', async () => {
    const { cwd } = project;
    await coverage({ cwd }).catch(() => undefined);
    const before = project.snapshot('migrations');
    const { db, reset, close, ...made } = await createTestDatabase({ cwd, url, coverage: true });
    expect(await api.work(db, { k: 1 })).toEqual({ said: '1 true' });
    await db.query('create table forces_a_new_database ()');
    await reset();
    await failureOf(api.sign(db, { n: -1 }));
    await runOn(made.url, 'begin read only; set local role pg_read_all_data; select app.sign(1); rollback');
    await close();
    const other = `const { db, close } = await (await import('pg-routines/testing')).createTestDatabase({ url: ${JSON.stringify(url)}, coverage: true });
      await db.query('select app.sign(2)'); await close();`;
    expect(await node(['--input-type=module', '-e', other], cwd)).toMatchObject({ code: 0 });

    expect(await project.cli(['coverage', '--threshold', '70'])).toEqual({
      code: 1,
      out: expect.stringMatching(/^routines.main.ts +66.6% \(4 of 6\) +66.6% \(2 of 3\) +3, 8 and 11$/m),
      err: expect.stringMatching(/50% of the branches have run, and the threshold is 70%/),
    });
    expect(project.read('coverage/routines.lcov')).toContain(
      'SF:routines/main.ts\nBRDA:3,5,0,3\nBRDA:3,5,1,1\nBRDA:3,5,2,0\nBRF:3\nBRH:2\nDA:3,4\nDA:4,3\nDA:6,1\nDA:8,0\nDA:11,0\nDA:13,1\nLF:6\nLH:4\n',
    );
    expect((await coverage({ cwd, threshold: 50 })).files.map(({ uncovered }) => uncovered)).toEqual([
      [3, 8, 11],
      [8, 9, 12],
    ]);
    expect([project.snapshot('migrations'), (await project.generate()).files]).toEqual([before, []]);
  });
});

test('coverage is refused for a body that has not been generated, and is not reported for one that has changed since', async () => {
  const own = Project.of(SOURCE, 'create table item (n int4)').write({ 'routines/work.sql': WORK });
  const { cwd } = own;
  await own.generate();
  await (await createTestDatabase({ cwd, url: SERVER, coverage: true })).close();
  own.write({ 'routines/work.sql': `\n${WORK}` });
  expect(await own.diagnostics(coverage({ cwd }))).toMatchObject([{ code: 'not-found' }]);
  expect(await own.diagnostics(createTestDatabase({ cwd, url: SERVER, coverage: true }))).toMatchObject([
    { code: 'out-of-date' },
  ]);
});
