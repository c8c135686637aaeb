import { readdirSync } from 'node:fs';
import { afterAll, beforeAll, expect, test } from '@jest/globals';
import { temporaryFolder } from '../support/project.js';
import { positionAt, startServer } from './client.js';
import { editedProject, sourceWith } from './project.js';

const [MAIN, REPORT] = ['routines/main.ts', 'routines/report.sql'];

let project;
let server;

/** Types the text, and gives the first diagnostics of that file that pass the test. */
async function diagnosticsFor(text: string, isAwaited, file = MAIN) {
  const [diagnostics] = await Promise.all([server.diagnostics(file, isAwaited), server.type(file, text)]);
  return diagnostics;
}

const none = (diagnostics) => diagnostics.length === 0;
const saying = (words: string) => (diagnostics) => diagnostics.some(({ message }) => message.includes(words));

/** Asks at the `|`, without waiting for the text to be checked. */
async function askAt(method: string, marked: string, file = MAIN) {
  await server.type(file, marked.replace('|', ''));
  return server.ask(method, file, { position: positionAt(marked, marked.indexOf('|')) });
}

beforeAll(async () => {
  project = editedProject();
  server = await startServer(project.cwd, { PG_ROUTINES_CACHE: undefined, HOME: temporaryFolder() });
  await diagnosticsFor(sourceWith(), none);
});

afterAll(() => server.stop());

test('a mistake in an unsaved body is underlined, has a quick fix, and goes when it is put right', async () => {
  for (const [marked, fixed] of [
    ['perform i.[titel] from item i;', 'title'],
    ['perform from [itme];', 'item'],
    [`perform [prize_of]('a');`, 'price_of'],
    ['sold.[amont] := 1;', 'amount'],
    ['perform [totl];', 'total'],
  ]) {
    const [before, word] = marked.split(/[[\]]/);
    const text = sourceWith({ body: marked.replace(/[[\]]/g, '') });
    const start = text.indexOf(before + word) + before.length;
    const range = { start: positionAt(text, start), end: positionAt(text, start + word.length) };
    const diagnostics = await diagnosticsFor(text, saying(word));
    expect(diagnostics).toMatchObject([{ code: 'broken-body', severity: 1, range: { end: range.end } }]);
    expect(await server.ask('codeAction', MAIN, { range, context: { diagnostics } })).toMatchObject([
      {
        title: `Change to ${fixed}`,
        edit: { changes: { [server.uriOf(MAIN)]: [{ range, newText: fixed }] } },
      },
    ]);
  }
  await diagnosticsFor(sourceWith({ query: 'selec titel frm' }), saying('syntax error'));
  await diagnosticsFor(sourceWith(), none);
});

test.each([
  [{ body: 'select from |' }, ['item', 'shop.sale', 'cheap', 'price_of'], ['total', 'line']],
  [{ body: 'select from shop.|' }, ['sale'], ['item']],
  [{ body: 'select i.| from item i join shop.sale s on' }, ['id', 'title', '"Odd Name"'], ['amount']],
  [{ body: 'select s.am| from item i, shop.sale as s where (' }, ['amount'], ['title']],
  [
    { body: 'perform from shop.sale; update item set |' },
    ['title', 'total', 'wanted', 'lines', 'price_of'],
    ['amount'],
  ],
  [{ body: 'insert into item (|' }, ['title'], []],
  [{ body: 'insert into item values (1) on conflict (id) do update set title = excluded.|' }, ['title'], []],
  [{ body: 'perform from unnest(lines) l where l.|' }, ['sku', 'count'], []],
  [{ body: 'perform p.| from #{priceOf}(1) p' }, ['price'], []],
  [{ body: 'perform c.| from #{cheap} c' }, ['id'], ['title']],
  [{ body: 'perform price_of(|' }, ['sku =>', 'total'], []],
  [{ body: 'total := sold.|' }, ['amount'], []],
  [
    { body: 'for r in select id, title, 1 as one from item loop perform r.|' },
    ['id', 'title', 'one'],
    ['"Odd Name"'],
  ],
  [{ body: 'for n in 1..2 loop perform |' }, ['n'], []],
  [{ body: 'call |' }, ['main'], ['price_of']],
  [{ trigger: 'new.| ' }, ['id', 'title'], []],
  [{ query: 'select | from item' }, ['title'], ['wanted']],
])('completes %j', async (parts, some, others) => {
  await diagnosticsFor(`${sourceWith()} // ${JSON.stringify(parts).length} ${some}`, none);
  const labels = (await askAt('completion', sourceWith(parts))).map(({ label }) => label);
  expect([
    some.filter((each) => !labels.includes(each)),
    others.filter((each) => labels.includes(each)),
  ]).toEqual([[], []]);
});

test('offers nothing in TypeScript, in a string or in a comment', async () => {
  for (const body of [`perform 'from |';`, '-- from |', 'perform #{|1};'])
    expect(await askAt('completion', sourceWith({ body }))).toBeNull();
});

test.each([
  ['perform i.ti|tle from item i;', 'title text not null', 'What it is called.', 'migrations/1.sql', 1],
  [
    'perform from shop.sa|le;',
    'table shop.sale (\n  item_id integer,\n  amount numeric(8,2)\n)',
    '',
    'migrations/1.sql',
    3,
  ],
  [
    `perform pri|ce_of('a');`,
    'function public.price_of(sku text) returns table (price numeric)',
    'Gives the price.',
    MAIN,
    2,
  ],
  ['perform wan|ted;', 'wanted integer', 'Which one.', MAIN, 6],
  ['perform tot|al;', 'total numeric', '', MAIN, 10],
])('shows the type and the comment of %s, and where it is made', async (body, sql, doc, file, line) => {
  const { contents } = await askAt('hover', sourceWith({ body }));
  expect(contents.value).toBe(`\`\`\`sql\n${sql}\n\`\`\`\n${doc}`.trimEnd());
  expect(await askAt('definition', sourceWith({ body }))).toMatchObject([
    { uri: server.uriOf(file), range: { start: { line } } },
  ]);
});

test('a body in a file of its own is checked and completed there', async () => {
  await server.type(MAIN, sourceWith());
  expect(await diagnosticsFor('begin\n  perform since, nope;\nend', saying('nope'), REPORT)).toMatchObject([
    { range: { start: { line: 1, character: 17 } } },
  ]);
  expect((await askAt('completion', 'begin perform si|', REPORT))[0].label).toBe('since');
  await diagnosticsFor(project.read(REPORT), none, REPORT);
});

test('follows the migrations as they are saved', async () => {
  await diagnosticsFor(sourceWith({ body: 'perform colour from item;' }), saying('colour'));
  const broken = server.diagnostics('migrations/2.sql', saying('nope'));
  project.write({ 'migrations/2.sql': 'alter table nope add colour text' });
  await broken;
  const cleared = server.diagnostics('migrations/2.sql', none);
  project.write({ 'migrations/2.sql': 'alter table item add colour text' });
  await cleared;
  expect((await askAt('hover', sourceWith({ body: 'perform col|our from item;' }))).contents.value).toContain(
    'colour text',
  );
});

test('goes on after declarations that do not parse, that throw, that print and that exit', async () => {
  await diagnosticsFor(`${sourceWith()} export const (`, saying('syntax error'));
  expect(await askAt('completion', `${sourceWith({ body: 'perform from |' })} export const (`)).not.toEqual(
    [],
  );
  await diagnosticsFor(
    `${sourceWith()} console.log('Content-Length: 1'); throw new Error('thrown');`,
    saying('thrown'),
  );
  await diagnosticsFor(`${sourceWith()} process.exit(0);`, saying('ended the process'));
  await diagnosticsFor(sourceWith({ body: 'perform later;' }), saying('later'));
});

test('has written nothing in the project', () => {
  expect(Object.keys(project.snapshot())).toEqual([
    'migrations/1.sql',
    'migrations/2.sql',
    'package.json',
    'routines.config.ts',
    MAIN,
    REPORT,
    'tsconfig.json',
  ]);
  expect([project.read(MAIN), readdirSync(project.path('node_modules')).includes('.cache')]).toEqual([
    sourceWith(),
    false,
  ]);
});
