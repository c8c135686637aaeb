import { expect, test } from '@jest/globals';
import fc from 'fast-check';
import { check, dev } from 'pg-routines/commands';
import { clearingUp } from '../support/cleanup.js';
import { collect, until } from '../support/database.js';
import { Project } from '../support/project.js';

/** Each knob's first setting is that of the release which is running. */
const KNOBS = {
  helper: ['lower(s)', 'left(lower(s), 1)'],
  label: ['s', 's || s'],
  column: ['', 'extra: t.text().nullable(),', 'extra: t.text(),'],
  key: ['[]', `['id']`],
  note: ['t.text().nullable()', 't.text()'],
  result: ['t.text()', 't.text().nullable()'],
  argument: ['', 'more: t.int4().default(1),', 'more: t.int4(),'],
  commit: ['', 'commit;'],
  dynamic: ['', 'added: t.int4().nullable(),'],
  rival: [
    '',
    `export const rival = fn('find', { args: { name: t.text().default('') }, returns: t.int4(), body: sql«select length(name)» });`,
  ],
  floor: ['value >= 0', 'value >= 0 or value = -9', 'value > 5'],
  comment: ['', '/** Words. */'],
};

const FIRST = Object.fromEntries(Object.entries(KNOBS).map(([name, [first]]) => [name, first]));

const sourceOf = ({
  helper,
  label,
  column,
  key,
  note,
  result,
  argument,
  commit,
  dynamic,
  rival,
  floor,
  comment,
}) => `
  export const helper = fn('helper', { args: { s: t.text() }, returns: t.text(), volatility: 'immutable', body: sql«select ${helper}» });
  export const norm = fn('norm', { args: { s: t.text() }, returns: t.text(), volatility: 'immutable', body: plpgsql«begin return public.helper(s); end» });
  export const amount = domain('amount', t.int4(), { check: sql«${floor}» });
  ${comment} export const line = rowType('line', { ${column} id: t.named(amount), note: ${note} }, { unique: ${key} });
  export const echo = fn('echo', { args: { lines: t.table(line), s: t.text(), ${argument} }, returns: t.table({ label: ${result} }), body: plpgsql«begin
    ${note === 't.text()' ? 'assert (select bool_and(l.note is not null) from unnest(lines) l);' : ''}
    ${key === '[]' ? '' : 'assert (select count(distinct l.id) = count(*) from unnest(lines) l);'}
    return query select ${result === 't.text()' ? label : 'null::text'} from unnest(lines); end -- routines:ignore more» });
  export const store = procedure('store', { args: { lines: t.table(line) }, body: plpgsql«begin perform lines; ${commit} end» });
  export const pair = rowType('pair', { n: t.int4(), ${dynamic} });
  export const pairs = fn('pairs', { returns: t.table(pair), body: plpgsql«begin return query execute 'select ' || abs(1); end» });
  export const find = fn('find', { args: { id: t.int4().default(0) }, returns: t.int4(), body: sql«select id» });
  ${rival}`;

async function firstRelease() {
  const project = Project.of(sourceOf(FIRST));
  await project.addMigration(
    `create table word (s text check (length(norm(s)) > 1)); create unique index on word (norm(s)); insert into word values ('ab'), ('ac')`,
  );
  return project.deploy();
}

/** All that a service does, on every route; and whether stored data still agrees with what it was checked by. */
async function expectWorking({ api, pool, rows }) {
  for (const length of [2, 100]) {
    const lines = Array.from({ length }, () => ({ id: 1, note: null }));
    expect(await api.echo(pool, { lines, s: 'a' })).toHaveLength(length);
    expect(await collect(api.echo.stream(pool, { lines, s: 'a' }))).toHaveLength(length);
    expect(await api.echo.batched(pool, { lines, s: 'a' }, { size: 50 })).toHaveLength(length);
    await api.store(pool, { lines });
    await api.store.batched(pool, { lines }, { size: 50 });
  }
  expect([await api.pairs(pool), await api.find(pool)]).toEqual([[{ n: 1 }], 0]);
  await rows('reindex table word; update word set s = s');
}

const levelOf = ({ hazards }) => (hazards.some(({ level }) => level === 'breaking') ? 'breaking' : 'safe');

test.each([
  ['helper', 1, /stored in .*index public.word_norm_idx.*REINDEX/],
  ['key', 1, /gains the key \(id\)/],
  ['note', 1, /column "note" of argument "lines" is no longer nullable/],
  ['result', 1, /may now be null/],
  ['commit', 1, /it now commits/],
  ['dynamic', 1, /cannot tell.*function public.pairs/],
  ['rival', 1, /another overload/],
  ['floor', 2, /may refuse what services send/],
])('a change to %s is breaking, and does break', async (knob, setting, reason) => {
  const deployed = await firstRelease();
  const { project, url } = deployed;
  const { hazards, migrations } = await project
    .declare(sourceOf({ ...FIRST, [knob]: KNOBS[knob][setting] }))
    .generate();
  const breaking = hazards.filter(({ level }) => level === 'breaking').map((each) => each.reason);
  expect(breaking).toContainEqual(expect.stringMatching(reason));
  expect(project.read(migrations[0])).toMatch(reason);
  await project.migrate(url);
  await expect(expectWorking(deployed)).rejects.toThrow();
});

test('after any edits that are classed safe, the previous wrappers keep working', async () => {
  const edit = fc.constantFrom(
    ...Object.entries(KNOBS).flatMap(([name, settings]) =>
      settings.slice(1).map((setting) => [name, setting]),
    ),
  );
  const harmless = fc.constantFrom(
    ...['label', 'column', 'argument', 'comment'].map((name) => [name, KNOBS[name][1]]),
  );
  const levels = new Set();
  await fc.assert(
    fc.asyncProperty(fc.array(fc.oneof(edit, harmless, harmless), { minLength: 1, maxLength: 4 }), (edits) =>
      clearingUp(async () => {
        const deployed = await firstRelease();
        const level = levelOf(
          await deployed.project.declare(sourceOf({ ...FIRST, ...Object.fromEntries(edits) })).generate(),
        );
        levels.add(level);
        if (level === 'breaking') return;
        await expectWorking(deployed);
        await deployed.project.migrate(deployed.url);
        await expectWorking(deployed);
      }),
    ),
    { seed: 17, numRuns: Number(process.env.PROPERTY_RUNS ?? 10), endOnFailure: true },
  );
  expect(levels).toEqual(new Set(['safe', 'breaking']));
}, 1_200_000);

test('a change that exists only in wrappers is still reported after dev has rewritten them', async () => {
  const declaring = (type: string) => `export const f = fn('f', { returns: ${type}, body: sql«select 1» });`;
  const project = Project.of(declaring('t.int4()'));
  await project.generate();
  const server = await dev({ cwd: project.declare(declaring('t.int4().nullable()')).cwd, port: 0 });
  await until(() => project.read('generated/routines/main.ts').includes('nullable')).finally(server.close);
  await check({ cwd: project.cwd });
  expect(await project.diagnostics(project.generate({ failOnBreaking: true }))).toMatchObject([
    { code: 'breaking-change' },
  ]);
  expect([levelOf(await project.generate()), (await project.generateAfresh()).hazards]).toEqual([
    'breaking',
    [],
  ]);
});
