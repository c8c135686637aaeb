import { beforeAll, describe, expect, test } from '@jest/globals';
import { BROKEN, declarationFile, runtimeError, SOUND, TABLES } from './body-cases.js';
import { clientOn, createDatabase } from '../support/database.js';
import { dsl, Project } from '../support/project.js';

describe.each([
  ['the embedded shadow', { shadow: undefined }],
  ['a shadow on a server', {}],
])('with %s', (_, config) => {
  const cases = Object.values({ ...BROKEN, ...SOUND });
  let client;
  let errors;

  beforeAll(async () => {
    const files = Object.fromEntries(cases.map((each, i) => [`routines/${i}.ts`, declarationFile(each, i)]));
    const diagnostics = await new Project({ ...files, 'migrations/1.sql': TABLES }, config).diagnostics();
    errors = (each) =>
      diagnostics.filter(
        ({ file, severity }) => severity === 'error' && file === `routines/${cases.indexOf(each)}.ts`,
      );
    client = await clientOn((await createDatabase()).url);
    await client.query(TABLES);
  });

  test.each(Object.entries(BROKEN))('it finds %s, which does fail when run', async (_, each) => {
    expect(await runtimeError(client, each)).toBeDefined();
    const [, rest] = each[1].split('^');
    expect(errors(each).map(({ at }) => at.slice(0, rest.length))).toEqual([rest]);
  });

  test.each(Object.entries(SOUND))('it passes %s, which does run', async (_, each) => {
    expect(await runtimeError(client, each)).toBeUndefined();
    expect(errors(each)).toEqual([]);
  });
});

const ITEM = 'create table item (id int4 primary key, name text not null, price numeric)';

test("a finding is placed in the user's file, after interpolations and with CRLF, and has the server's hint", async () => {
  const source = dsl(`
    const cheap = sql«price < #{10} and
      nmae <> 'é'»;
    export const f = fn('f', { body: plpgsql«
      begin
        perform #{'😀'}, #{sql.id('id')}, prise from item;
        perform from item where #{cheap};
      end» });`);
  const project = new Project({
    'routines/main.ts': `\ufeff${source.replaceAll('\n', '\r\n')}`,
    'migrations/1.sql': ITEM,
  });
  expect(await project.diagnostics()).toMatchObject([
    { line: 3, at: expect.stringMatching(/^nmae <>/) },
    {
      line: 6,
      at: 'prise from item;',
      notes: ['Hint: Perhaps you meant to reference the column "item.price".'],
    },
  ]);
});

test('dropping a column points at each unchanged routine that reads it', async () => {
  const project = Project.of(
    `export const a = fn('a', { returns: t.numeric(), body: sql«select price from item» });
    export const b = procedure('b', { body: plpgsql«begin update item set name = price::text; end» });
    export const c = fn('c', { returns: t.text(), body: sql«select name from item» });`,
    ITEM,
  );
  await project.generate();
  await project.addMigration('alter table item drop column price');
  expect(await project.diagnostics()).toMatchObject([
    { code: 'broken-body', line: 1 },
    { code: 'broken-body', line: 2 },
  ]);
});

test('an unchanged body is rechecked when its row type or a routine that it calls changes', async () => {
  const declaring = (columns: string, args: string) => `
    export const r = rowType('r', { ${columns} });
    export const callee = fn('callee', { args: { ${args} }, body: plpgsql«begin end» });
    export const gives = fn('gives', { returns: t.table(r), body: sql«select 1» });
    export const caller = fn('caller', { body: plpgsql«begin perform callee(); end» });`;
  const project = Project.of(declaring('a: t.int4()', ''));
  await project.generate();
  expect(await project.declare(declaring('a: t.int4(), b: t.int4()', '')).diagnostics()).toMatchObject([
    { code: 'shape-mismatch', line: 4 },
  ]);
  expect(await project.declare(declaring('a: t.int4()', 'n: t.int4()')).diagnostics()).toContainEqual(
    expect.objectContaining({ code: 'broken-body', line: 5 }),
  );
});

test('a shared trigger function is checked for each table, unless it tells them apart', async () => {
  const declaring = (statement: string) => `
    export const shared = fn('shared', { returns: t.trigger(), body: plpgsql«begin ${statement} return new; end» });
    export const a = trigger('a', { on: 'item', timing: 'before', events: ['insert'], function: shared });
    export const b = trigger('b', { on: 'other', timing: 'before', events: ['insert'], function: shared });`;
  const project = Project.of(declaring('new.price := 1;'), `${ITEM}; create table other (id int4)`);
  expect(await project.diagnostics()).toMatchObject([{ message: '"new" has no field "price"' }]);
  expect(
    (await project.declare(declaring(`if tg_table_name = 'item' then new.price := 1; end if;`)).generate())
      .warnings,
  ).toEqual([]);
});

test.each([
  [`if (tg_op = 'INSERT' or TG_OP = 'UPDATE') then return new; end if;`, ['insert', 'update'], false],
  [`if tg_op = 'INSERT' then return new; end if;`, ['insert', 'update'], true],
  [
    `if tg_op = 'INSERT' then return new; end if; if not tg_op = 'INSERT' then return old; end if;`,
    ['insert', 'delete'],
    false,
  ],
  [`if tg_op not in ('DELETE') then return new; end if;`, ['update'], false],
  [`if lower(tg_op)::text = 'insert' or new.id > 0 then return new; end if;`, ['insert'], false],
  [`if tg_op = 'INSERT' and new.id > 0 then return new; end if;`, ['insert'], true],
  [`if tg_op = 'insert' then return new; end if;`, ['insert'], true],
  [`case tg_op when 'INSERT', 'UPDATE' then return new; else null; end case;`, ['update'], false],
  [`case tg_op when 'INSERT', 'UPDATE' then return new; else null; end case;`, ['delete'], true],
  [`if tg_op = 'DELETE' then return old; end if;`, [], false],
  [`if random() > 0 then return old; end if;`, [], true],
])(
  'a RETURN is needed only for the events that a function serves: %s on %j',
  async (statements, events, misses) => {
    const used = `export const a = trigger('a', { on: 'item', timing: 'before', events: ${JSON.stringify(events)}, function: f });`;
    const project = Project.of(
      `export const f = fn('f', { returns: t.trigger(), body: plpgsql«begin ${statements} end» }); ${events.length > 0 ? used : ''}`,
      ITEM,
    );
    const found = await project.generate().then(
      ({ warnings }) => warnings,
      ({ diagnostics }) => diagnostics,
    );
    expect(found.map(({ code }) => code)).toEqual(misses ? ['missing-return'] : []);
  },
);

test('what cannot be known is counted, and check: false leaves a body alone', async () => {
  const { coverage } = await Project.of(
    `
    export const maker = fn('maker', { body: plpgsql«begin create temp table handed (n int4); perform reader(); end» });
    export const reader = fn('reader', { body: plpgsql«begin perform n from handed; execute current_setting('app.query'); end» });
    export const excused = fn('excused', { check: false, body: plpgsql«begin perform from nowhere; end» });`,
  ).generate();
  expect(coverage).toEqual({ declarations: 3, bodies: 2, passedOver: 2 });
});

test('a table or sequence that another routine makes as it runs is passed over', async () => {
  const project = Project.of(`
    export const open = fn('open', { body: plpgsql«begin execute 'create temp sequence tickets; create temp table queue (n int8)'; end» });
    export const take = fn('take', { body: plpgsql«begin
      perform from queue; perform nextval('tickets'); perform nextval('pg_temp.tickets'); perform nextval('others'); end» });`);
  expect(await project.diagnostics()).toMatchObject([{ message: 'relation "others" does not exist' }]);
});

test('a definer that names a table without its schema is told why that fails', async () => {
  const project = Project.of(
    `export const f = fn('f', { security: 'definer', body: plpgsql«begin perform from item; end» });`,
    ITEM,
  );
  expect(await project.diagnostics()).toMatchObject([{ remedy: expect.stringContaining('search_path') }]);
});

test("what would fail only under a caller's search_path is shown where the caller reaches it", async () => {
  const { warnings } = await Project.of(
    `export const count = fn('counted', { returns: t.int8(), body: sql«select count(*) from item» });
    export const outer = fn('outer', { returns: t.int8(), body: sql«select #{count}()» });
    export const sound = fn('sound', { returns: t.int8(), body: sql«select count(*) from public.item» });
    export const audit = trigger('audit', { on: 'item', timing: 'after', events: ['delete'], body: plpgsql«perform from item;» });
    export const calls = fn('calls', { security: 'definer', body: sql«select #{sound}(), public.outer()» });
    export const fires = fn('fires', { security: 'definer', body: sql«update public.item set price = 1; delete from public.item» });
    export const wider = fn('wider', { settings: { search_path: 'public' }, body: sql«select counted(); delete from item» });`,
    ITEM,
  ).generate();
  expect(
    warnings.map(({ code, message, location }) => [
      code,
      location.excerpt.slice(location.column - 1),
      message,
    ]),
  ).toEqual([
    [
      'inherited-path',
      'public.outer()` });',
      expect.stringMatching(/public.counted.*relation "item" does not exist/),
    ],
    ['inherited-path', 'public.item` });', expect.stringContaining('audit')],
  ]);
});

test('a target list of another length is a warning, since PostgreSQL fills in nulls', async () => {
  const project = Project.of(
    `export const f = fn('f', { body: plpgsql«declare a int4; b int4; begin select 1 into a, b; end» });`,
  );
  expect((await project.generate()).warnings).toMatchObject([
    { code: 'shape-mismatch', message: 'the query gives 1 column, but the target list takes 2' },
  ]);
});

describe('warnings', () => {
  const PAIR = 'returns: t.table({ low: t.int4(), high: t.int4() })';
  const running = (statements: string) =>
    `args: { s: t.text() }, body: plpgsql«declare q text; begin ${statements} end»`;

  test.each([
    ['column-order', `${PAIR}, body: sql«select 2 as high, 1 as low»`],
    ['column-order', `${PAIR}, body: plpgsql«begin return query select 2 as high, 1 as low; end»`],
    [
      'hidden-argument',
      `args: { id: t.int4() }, returns: t.text(), body: sql«select name from item where item.id = id»`,
    ],
    ...[
      [undefined, 'id = f.id'],
      [undefined, 'F.id = "id"'],
      ['hidden-argument', 'id = item.id'],
      ['hidden-argument', 'id = f.id or item.id > id'],
    ].map(([code, condition]) => [
      code,
      `args: { id: t.int4() }, returns: t.text(), body: sql«select 1; select name from item where ${condition}»`,
    ]),
    ['broken-body', running('perform s, nope; exception when others then null;')],
    ['unused-argument', `args: { n: t.int4() }, body: plpgsql«begin end»`],
    ['concatenated-execute', running(`execute 'select ' || s;`)],
    ['concatenated-execute', running(`q := format('select %I, %s', 'a', s); execute q;`)],
    [undefined, running(`execute format('select %L, %I', s, s) || quote_literal(s) using s;`)],
    [
      undefined,
      `args: { id: t.int4() }, returns: t.text(), body: sql«select name from item where item.id = f.id»`,
    ],
    [undefined, `args: { n: t.int4() }, body: plpgsql«begin end -- routines:ignore n»`],
  ])('%s: %s', async (code, options) => {
    const { warnings } = await Project.of(`export const f = fn('f', { ${options} });`, ITEM).generate();
    expect(warnings.map((warning) => warning.code)).toEqual(code ? [code] : []);
  });

  test('fail under strict, also when nothing has changed', async () => {
    const project = Project.of(
      `export const f = fn('f', { args: { n: t.int4() }, body: plpgsql«begin end» });`,
    );
    expect(await project.diagnostics(project.generate({ strict: true }))).toMatchObject([
      { code: 'unused-argument', at: expect.stringMatching(/^n: /) },
    ]);
    expect(project.snapshot('migrations')).toEqual({});
    await project.generate();
    expect(await project.diagnostics(project.generate({ strict: true }))).toMatchObject([
      { code: 'unused-argument' },
    ]);
  });
});

test('a polymorphic SQL function is wrong if its result suits no type', async () => {
  const declaring = (body: string) =>
    `export const f = fn('f', { args: { it: t.named('anyelement') }, returns: t.named('anyelement'), body: sql«${body}» });`;
  const project = Project.of(declaring('select it, it'));
  expect(await project.diagnostics()).toMatchObject([
    { code: 'shape-mismatch', at: expect.stringMatching(/^select/) },
  ]);
  for (const body of ['select it + 1', 'select array_length(it, 1)', `select it || 'x'`])
    expect((await project.declare(declaring(body)).generate()).warnings).toEqual([]);
});

describe('advice', () => {
  const TABLE = `${ITEM}; create index on item (price)`;
  const body = (statements: string, declarations = '') =>
    `body: plpgsql«declare ${declarations} begin ${statements} end»`;
  const CASES = [
    ['unused-variable', body('null;', '^x int4;')],
    ['unused-variable', body('select 1 into x;', '^x int4;')],
    ['shadowed-variable', body('declare ^x int4; begin perform x; end; perform x;', 'x int4;')],
    ['unreachable-code', body(`raise 'no'; ^perform 1;`)],
    [
      'unset-output',
      `returns: t.table({ a: t.int4(), b: t.int4() }), body: plpgsql«^begin a := 1; return next; end»`,
    ],
    ['lost-semicolon', body('x := 0 ^delete from item where id = 1; perform x;', 'x int4;')],
    ['spare-value', body(`perform ^format('%s', 1, 2);`)],
    ['spare-value', body(`execute 'select $1' using 1, ^2;`)],
    ['index-cast', body('perform from item i where ^i.id = x;', 'x numeric := 1;')],
    ['index-cast', body('update item set name = 1 where x < ^price;', 'x float8 := 1;')],
    ['strong-volatility', `volatility: 'immutable', body: sql«select from ^item»`],
    ['strong-volatility', `volatility: 'stable', ${body('perform ^random();')}`],
    [
      undefined,
      `errors: { mine: 'BL001' }, ${body('for r in table item loop null; end loop; perform 1 as delete; return;', 'r record;')}`,
    ],
    [
      undefined,
      `volatility: 'immutable', ${body(`perform format('%s', x) from (values (1)) item (id) where id = x;`, 'x numeric := 1;')}`,
    ],
    [
      undefined,
      `returns: t.table({ a: t.int4() }), ${body('return query select id from item where id = x;', 'x int8 := 1;')}`,
    ],
  ];
  const source = CASES.map(
    ([, options], i) => `export const f${i} = fn('f${i}', { ${options.replace('^', '')} });`,
  ).join('\n');

  test('is off unless the config asks for it, so that it fails nobody under strict', async () => {
    expect((await Project.of(source, TABLE).generate({ strict: true })).warnings).toEqual([]);
  });

  test('finds the views that show what a policy hides, unless that is meant', async () => {
    const views = { open: '', counted: '', meant: 'securityInvoker: false,', safe: 'securityInvoker: true,' };
    const declared = Object.entries(views).map(
      ([name, option]) =>
        `export const ${name} = view('${name}', { ${option} query: sql«select ${name === 'counted' ? 'count(*)' : 'id'} from item» });`,
    );
    const source = `${declared.join('\n')}
      export const above = view('above', { query: sql«select id from #{safe}» });
      export const none = policy('none', { on: 'item', using: sql«false» });`;
    const project = Project.of(source, TABLE, { checks: { 'bypassed-policy': 'warning' } });
    const { warnings } = await project.generate();
    const database = await project.deploy();
    const [, , , { rows: seen }] = await database.pool.query(`insert into item values (1, 'a');
      grant select on all tables in schema public to pg_monitor; set local role pg_monitor;
      select (table open) as open, (table counted)::int4 as counted, (table safe) as safe, (table above) as above`);
    expect(seen).toEqual([{ open: 1, counted: 1, safe: null, above: null }]);
    expect(warnings.map(({ code, message }) => [code, message.split(' ')[1]])).toEqual([
      ['bypassed-policy', 'public.open'],
      ['bypassed-policy', 'public.counted'],
    ]);
    expect((await Project.of(source, TABLE).generate({ strict: true })).warnings).toEqual([]);
  });

  test('points at each mistake, and at nothing else', async () => {
    const checks = Object.fromEntries(CASES.flatMap(([code]) => (code ? [[code, 'error']] : [])));
    const found = await Project.of(source, TABLE, { checks }).diagnostics();
    expect(found.map(({ code, line, at }) => [line, code, at.slice(0, 4)])).toEqual(
      CASES.flatMap(([code, options], i) => (code ? [[i + 1, code, options.split('^')[1].slice(0, 4)]] : [])),
    );
  });
});

test("triggers and bodies that rely on the caller's path are checked on target.searchPath", async () => {
  const project = Project.of(
    `export const f = fn('app.f', { body: plpgsql«begin perform from thing; end» });
    export const told = trigger('told', { on: 'app.thing', timing: 'after', events: ['insert'], body: plpgsql«perform f(), nope from thing;» });`,
    'create schema app; create table app.thing (id int4)',
    { target: { searchPath: ['app', 'public'] } },
  );
  expect(await project.diagnostics()).toMatchObject([{ message: 'column "nope" does not exist' }]);
});
