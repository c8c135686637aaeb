/** Changes to declarations. Each runs through the harness in planner.test.ts. */

export interface Case {
  from: string;
  to: string;
  /** Hand-written SQL that comes before the declarations, and after the first of them. */
  tables?: string;
  then?: string;
  /** Text that the migration must hold, and must not. */
  has?: string[];
  lacks?: string[];
  breaking?: boolean;
  files?: number;
  irreversible?: boolean;
  /** Part of the message, where the change is refused. */
  refused?: string;
}

export const TABLES = `create table item (id int4 primary key, name varchar(20) not null, price numeric, kind text);
  create table extra (item_id int4 primary key references item, note text default 'none');`;

const f = (options = '', body = 'select 1', name = 'f') =>
  `export const ${name.replace(/\W/g, '')} = fn('${name}', { ${/returns:/.test(options) ? '' : 'returns: t.int4(),'} body: sql«${body}», ${options} });`;
const withArgs = (args: string, options = '') => f(`args: { ${args} }, ${options}`);
const p = (options = '', body = 'begin end') =>
  `export const p = procedure('p', { body: plpgsql«${body}», ${options} });`;
const v = (query: string, options = '', name = 'v') =>
  `export const ${name} = view('${name}', { query: sql«${query}», ${options} });`;
const r = (columns: string, name = 'r') => `export const ${name} = rowType('${name}', { ${columns} });`;
const e = (...labels: string[]) => `export const e = enumType('e', ${JSON.stringify(labels)});`;
const tg = (options = '', body = 'new.kind := 1;') =>
  `export const tg = trigger('tg', { on: 'item', timing: 'before', events: ['insert'], body: plpgsql«${body}», ${options} });`.replace(
    /(timing|events): [^:]*?, (?=.*\b\1:)/g,
    '',
  );
const w = (options = '') => `export const w = writableView('w', { base: 'item', ${options} });`;

const A = 'a: t.int4()';
const B = 'b: t.text().nullable()';
const takesR = f('args: { rows: t.table(r) }', 'select cardinality(rows)', 'takes');
const givesR = f('returns: t.table(r)', 'select * from unnest(null::r[])', 'gives');
const takesE = f('args: { x: t.named(e) }', 'select length(x::text)', 'takes');
const overF = v('select f() as n');
const big = f('returns: t.int8()', 'select 1::int8');
const insertable = (query: string, options = '') =>
  v(query, `insteadOf: { insert: plpgsql«insert into item values (new.id, 'x');» }, ${options}`);
const STORED = 'create table holder (value r)';
const ENUM_COLUMN = 'create table holder (value e)';

export const CASES: Record<string, Case> = {
  'add a function': { from: '', to: f(), has: ['create function'] },
  'add a function in a new schema': { from: '', to: f('', 'select 1', 'shop.f'), has: ['create schema'] },
  'remove a function': { from: f(), to: '', has: ['drop function'], breaking: true },
  'change a body': { from: f(), to: f('', 'select 2'), has: ['create or replace'], lacks: ['drop'] },
  'change only white space in a body': { from: f(), to: f('', ' select 1'), lacks: ['drop'] },
  'change language': {
    from: f(),
    to: f().replace('sql«select 1»', 'plpgsql«begin return 1; end»'),
    lacks: ['drop'],
  },
  'set volatility, strictness, parallelism and cost': {
    from: f(),
    to: f(`volatility: 'immutable', strict: true, parallel: 'safe', cost: 5, leakproof: true`),
    lacks: ['drop'],
  },
  'unset them': { from: f(`volatility: 'stable', strict: true, cost: 5`), to: f(), lacks: ['drop'] },
  'set rows': {
    from: f('returns: t.setOf(t.int4())'),
    to: f('returns: t.setOf(t.int4()), rows: 3'),
    has: ['rows 3'],
  },
  'become a definer': {
    from: f(),
    to: f(`security: 'definer'`),
    has: [`set search_path = 'pg_catalog', 'pg_temp'`],
  },
  'stop being a definer': { from: f(`security: 'definer'`), to: f(), lacks: ['search_path'] },
  'change settings': {
    from: f(`settings: { work_mem: '8MB', search_path: '' }`),
    to: f(`settings: { search_path: '"$user", Public', jit: false }`),
  },
  'add a comment': { from: f(), to: `/** It's "one". */ ${f()}`, has: ['comment on'], lacks: ['create'] },
  'remove a comment': { from: `/** One. */ ${f()}`, to: f(), has: ['is null'], lacks: ['create'] },
  'add grants': {
    from: f(),
    to: f(`grants: ['APP']`),
    has: ['revoke execute', 'grant execute'],
    lacks: ['create'],
    breaking: true,
  },
  'grant to one more role': {
    from: f(`grants: ['APP']`),
    to: f(`grants: ['APP', 'OTHER']`),
    lacks: ['revoke'],
  },
  'revoke from one role': { from: f(`grants: ['APP', 'OTHER']`), to: f(`grants: ['APP']`), breaking: true },
  'stop declaring grants': { from: f(`grants: ['APP']`), to: f(), has: ['to public'] },
  'grants under default privileges': {
    tables: 'alter default privileges grant execute on functions to OTHER',
    from: '',
    to: f(`grants: ['APP']`),
    has: ['from role_'],
  },
  'drop a function made under default privileges': {
    tables: 'alter default privileges revoke execute on functions from public',
    from: f(`grants: ['APP']`),
    to: '',
    breaking: true,
  },
  'rename an argument': {
    from: withArgs(A),
    to: withArgs('b: t.int4()'),
    has: ['drop function'],
    breaking: true,
  },
  'name an unnamed argument': { from: withArgs('$1: t.int4()'), to: withArgs(A), lacks: ['drop'] },
  'retype an argument': { from: withArgs(A), to: withArgs('a: t.text()'), breaking: true },
  'add a default': { from: withArgs(A), to: withArgs(`${A}.default(1)`), lacks: ['drop'] },
  'change a default': {
    from: withArgs('a: t.date().default(sql«current_date»)'),
    to: withArgs(`a: t.date().default('2024-03-10')`),
    lacks: ['drop'],
  },
  'lose a default': {
    from: withArgs(`${A}.default(1)`),
    to: withArgs(A),
    has: ['drop function'],
    breaking: true,
  },
  'add a defaulted argument': {
    from: withArgs(A),
    to: withArgs(`${A}, b: t.int4().default(0)`),
    has: ['drop function public.f(integer)'],
  },
  'add a required argument': { from: withArgs(A), to: withArgs(`${A}, b: t.int4()`), breaking: true },
  'remove an argument': { from: withArgs(`${A}, ${B}`), to: withArgs(A), breaking: true },
  'reorder arguments': { from: withArgs(`${A}, ${B}`), to: withArgs(`${B}, ${A}`) },
  'become variadic': { from: withArgs(`${A}.array()`), to: withArgs(`${A}.variadic()`), breaking: true },
  'add an overload': {
    from: withArgs(A),
    to: withArgs(A) + withArgs(B).replace('const f', 'const g'),
    lacks: ['drop'],
  },
  'remove one overload': {
    from: withArgs(A) + withArgs(B).replace('const f', 'const g'),
    to: withArgs(A),
    lacks: ['f(integer)'],
    breaking: true,
  },
  'change a result type': { from: f(), to: big, breaking: true },
  'return a set': { from: f(), to: f('returns: t.setOf(t.int4())'), breaking: true },
  'add a result column': {
    from: f(`returns: t.table({ ${A} })`),
    to: f(`returns: t.table({ ${B}, ${A} })`, `select '', 1`),
  },
  'remove a result column': {
    from: f(`returns: t.table({ ${A}, ${B} })`, `select 1, ''`),
    to: f(`returns: t.table({ ${A} })`),
    breaking: true,
  },
  'an inferred result gains a column': {
    from: f('returns: t.inferred()', 'select id from item'),
    to: f('returns: t.inferred()', 'select id, name from item'),
  },
  'rename a function': {
    from: withArgs(A, `grants: ['APP']`),
    to: f(`args: { ${A} }, grants: ['APP'], renamedFrom: 'f'`, 'select a', 'g'),
    has: ['select public.g($1)'],
    lacks: ['drop function'],
  },
  'stop forwarding an old name': {
    from: f(`renamedFrom: 'f'`, 'select 1', 'g'),
    to: f('', 'select 1', 'g'),
    has: ['drop function public.f()'],
    breaking: true,
  },
  'rename a procedure': {
    from: p(`out: { ${A} }`),
    to: p(`out: { ${A} }, renamedFrom: 'p'`).replace(`procedure('p'`, `procedure('q'`),
    has: ['call public.q($1)'],
  },
  'a function becomes a procedure': { from: f('', 'select 1', 'p'), to: p(), breaking: true },
  'a procedure gains an output': { from: p(), to: p(`out: { ${A} }`), breaking: true },
  'a procedure with an output gains a defaulted argument': {
    from: p(`out: { ${A} }`),
    to: p(`args: { ${B}.default(null) }, out: { ${A} }`),
  },
  'an argument becomes INOUT': {
    from: p(`args: { ${A} }`),
    to: p(`args: { ${A} }, out: { ${A} }`),
    breaking: true,
  },
  'functions that call each other': {
    from: '',
    to: f('', 'select g()') + f('', 'select f()', 'g'),
    has: ['check_function_bodies = off'],
  },
  'a caller is created after its callee': {
    from: '',
    to: f('', 'select z()') + f('', 'select 1', 'z'),
    lacks: ['check_function_bodies'],
  },
  'an unchecked body': {
    from: '',
    to: f('check: false', 'select n from nowhere'),
    has: ['check_function_bodies = off'],
  },

  'add a row type': { from: '', to: r(A) },
  'remove a row type and its users': { from: r(A) + takesR, to: '', breaking: true },
  'append a nullable column': {
    from: r(A) + takesR + givesR,
    to: r(`${A}, ${B}`) + takesR + givesR,
    has: ['add attribute'],
    lacks: ['drop'],
  },
  'append a required column to a type that is sent': {
    from: r(A) + takesR,
    to: r(`${A}, b: t.text()`) + takesR,
    breaking: true,
  },
  'append a required column to a type that is only returned': {
    from: r(A) + givesR,
    to: r(`${A}, b: t.text()`) + givesR,
  },
  'insert a column': {
    from: r(A) + takesR + f(),
    to: r(`${B}, ${A}`) + takesR + f(),
    has: ['drop function public.takes'],
    lacks: ['public.f('],
  },
  'drop a column': { from: r(`${A}, ${B}`) + takesR, to: r(A) + takesR, breaking: true },
  'reorder columns': { from: r(`${A}, ${B}`) + takesR + givesR, to: r(`${B}, ${A}`) + takesR + givesR },
  'widen a column': { from: r('a: t.varchar(5)') + takesR, to: r('a: t.varchar(9)') + takesR },
  'retype a column under a view': {
    from: r(A) + givesR + v('select * from gives()'),
    to: r('a: t.text()') + givesR + v('select * from gives()'),
    has: ['drop view'],
    breaking: true,
  },
  'a star view follows an appended column': {
    from: r(A) + givesR + v('select * from gives()'),
    to: r(`${A}, ${B}`) + givesR + v('select * from gives()'),
    has: ['or replace view'],
    lacks: ['drop'],
  },
  'change a nested type': {
    from: r(A) + r('inner: t.row(r).array()', 'outer'),
    to: r(B) + r('inner: t.row(r).array()', 'outer'),
    has: ['drop type public."outer"'],
    breaking: true,
  },
  'change inline columns': {
    from: withArgs(`rows: t.table({ ${A} })`),
    to: withArgs(`rows: t.table({ ${B}, ${A} })`),
    has: ['drop type public.f_rows'],
  },
  'a row type becomes a view': {
    from: r(A) + takesR,
    to: v('select 1 as a', '', 'r') + takesR,
    breaking: true,
  },
  'append a column to a stored type': { from: r(A), then: STORED, to: r(`${A}, ${B}`), irreversible: true },
  'retype a column of a stored type': {
    from: r(A),
    then: STORED,
    to: r('a: t.text()'),
    refused: 'stored data depends on it: column value of table public.holder',
  },
  'drop a column of a stored type': { from: r(`${A}, ${B}`), then: STORED, to: r(A), refused: 'stored data' },
  'remove a stored type': { from: r(A), then: STORED, to: '', refused: 'would have to be dropped' },

  'append a label': {
    from: e('a') + takesE,
    to: e('a', 'b') + takesE,
    has: [`add value if not exists 'b' after 'a'`],
    lacks: ['drop'],
  },
  'add labels first and between': {
    from: e('b', 'd'),
    to: e('0', 'a', 'b', 'c', 'd'),
    has: [`'0' before 'b'`],
  },
  'a view uses a new label': { from: e('a'), to: e('a', 'b') + v(`select 'b'::e as x`), files: 2 },
  'a SQL body uses a new label': {
    from: e('a'),
    to: e('a', 'b') + f('returns: t.named(e)', `select 'b'::e`),
    files: 2,
  },
  'a default uses a new label of a stored enum': {
    from: e('a'),
    then: ENUM_COLUMN,
    to: e('a', 'b') + withArgs(`x: t.named(e).default('b')`),
    files: 2,
    irreversible: true,
  },
  'a PL/pgSQL body uses a new label': {
    from: e('a'),
    to: e('a', 'b') + p('', `begin perform 'b'::e; end`),
    files: 1,
  },
  'remove a label': { from: e('a', 'b') + takesE, to: e('a') + takesE, has: ['drop type'], breaking: true },
  'reorder labels': { from: e('a', 'b') + takesE, to: e('b', 'a') + takesE },
  'remove a label of a stored enum': {
    from: e('a', 'b'),
    then: ENUM_COLUMN,
    to: e('a'),
    refused: 'stored data',
  },
  'remove a label of an enum within a stored type': {
    from: e('a', 'b') + r('x: t.named(e)'),
    then: STORED,
    to: e('a') + r('x: t.named(e)'),
    refused: 'table public.holder',
  },
  'an enum becomes a row type': { from: e('a'), to: r(A, 'e'), breaking: true },

  'append a column to a view': {
    from: v('select id from item'),
    to: v('select id, name from item'),
    lacks: ['drop'],
  },
  'remove a column from a view under another': {
    from: v('select id, name from item') + v('select id from v', '', 'u'),
    to: v('select id from item') + v('select id from v', '', 'u'),
    has: ['drop view public.u'],
    breaking: true,
  },
  'a view that filters a varchar with IN': {
    from: v(`select id from item where name in ('a', 'b')`),
    to: v(`select id from item where name in ('a', 'c')`),
  },
  'set view options': {
    from: v('table item'),
    to: v('table item', `securityInvoker: true, securityBarrier: true, checkOption: 'local'`),
    lacks: ['drop'],
  },
  'unset view options': {
    from: v('table item', 'securityInvoker: true'),
    to: v('table item'),
    lacks: ['drop'],
  },
  'grants by privilege': {
    from: v('table item', `grants: ['APP']`),
    to: v('table item', `grants: { select: ['APP'], update: ['OTHER'] }`),
    has: ['grant update'],
  },
  'a result type changes under a view': {
    from: f() + overF + v('table v', '', 'u'),
    to: big + overF + v('table v', '', 'u'),
    has: ['drop view public.u;\ndrop view public.v;\ndrop function'],
    breaking: true,
  },
  'a rebuilt view keeps its options, grants and comment': {
    from: `${f()} /** V. */ ${v('select f()::text', `securityInvoker: true, grants: ['APP']`)}`,
    to: `${big} /** V. */ ${v('select f()::text', `securityInvoker: true, grants: ['APP']`)}`,
    breaking: true,
  },
  'a view stops using a function that goes': {
    from: f() + overF,
    to: v('select 1 as n'),
    lacks: ['drop view'],
    breaking: true,
  },
  'a function over a view type follows its rebuild': {
    from: v('select id, name from item') + f('returns: t.table(v)', 'table v'),
    to: v('select name, id from item') + f('returns: t.table(v)', 'table v'),
    has: ['drop function'],
  },
  'a view over a function over a view': {
    from: '',
    to: v('select * from f()', '', 'a') + v('select id from item') + f('returns: t.table(v)', 'table v'),
  },
  'add an INSTEAD OF body': {
    from: v('select id from item'),
    to: insertable('select id from item'),
    lacks: ['view public.v'],
  },
  'a rebuilt view keeps its INSTEAD OF trigger': {
    from: insertable('select id, name from item'),
    to: insertable('select name, id from item'),
    has: ['create trigger'],
    lacks: ['drop function'],
  },
  'hand-written attachments survive a rebuild': {
    from: v('select id, name, kind from item'),
    then: `alter view v alter name set default 'x'; comment on view v is 'by hand'; comment on column v.name is 'the name';
      grant select on v to APP with grant option; grant update (name) on v to OTHER;
      create function noop() returns trigger language plpgsql as 'begin return new; end';
      create trigger theirs instead of update on v for each row execute function noop();
      create rule quiet as on delete to v do instead nothing`,
    to: v('select name, id, kind from item'),
  },
  'a hand-written revoke survives a rebuild': {
    from: withArgs(A),
    then: `revoke all on function f from public; comment on function f is 'by hand'`,
    to: withArgs(`${A}, ${B}.default(null)`),
  },
  'a hand-written view is in the way': {
    from: f(),
    then: 'create view theirs as select f()',
    to: big,
    refused: 'we do not own depends on it: view public.theirs',
  },
  'a hand-written view is in the way, further off': {
    from: f() + overF,
    then: 'create view theirs as table v',
    to: big + overF,
    refused: 'view public.theirs',
  },
  'a function under an index changes in place': {
    from: withArgs(A, `volatility: 'immutable'`),
    then: 'create index on item (f(id))',
    to: withArgs(A, `volatility: 'immutable', cost: 2`),
    lacks: ['drop'],
  },
  'a new body under an index is breaking': {
    from: withArgs(A, `volatility: 'immutable'`),
    then: 'create index on item (f(id))',
    to: withArgs(A, `volatility: 'immutable'`).replace('select 1', 'select a'),
    breaking: true,
  },
  'two overloads gain a defaulted argument': {
    from: withArgs(A) + withArgs(B).replace('const f', 'const g'),
    to:
      withArgs(`${A}, c: t.int4().default(0)`) +
      withArgs(`${B}, c: t.int4().default(0)`).replace('const f', 'const g'),
    has: [`'public.f(text)', 'public.f(text, integer)'`],
  },
  'a rebuilt enum restates the PL/pgSQL that uses it': {
    from: e('a', 'b') + p('', 'declare x e; begin end'),
    to: e('b', 'a') + p('', 'declare x e; begin end'),
    has: ['or replace procedure'],
  },
  'a row literal uses a new label': {
    from: e('a') + r('x: t.named(e)'),
    to: e('a', 'b') + r('x: t.named(e)') + v(`select '(b)'::r as y`),
    files: 2,
  },
  'remove an INSTEAD OF body': {
    from: insertable('select id from item'),
    to: v('select id from item'),
    breaking: true,
  },
  'grants in a schema of ours give its use': {
    from: f('', 'select 1', 'shop.f'),
    to: f(`grants: ['APP']`, 'select 1', 'shop.f'),
    has: ['grant usage on schema shop'],
    breaking: true,
  },
  'a function under a default cannot go': {
    from: f(),
    then: 'alter table item alter id set default f()',
    to: '',
    refused: 'default value for column id',
  },
  'a materialized view is in the way': {
    from: v('select id, name from item'),
    then: 'create materialized view m as table v',
    to: v('select id from item'),
    refused: 'materialized view public.m',
  },
  'a star view over a pinned one follows it': {
    from: v('select id from item', '', 'z') + v('table z'),
    then: 'create view theirs as select id from z',
    to: v('select id, name from item', '', 'z') + v('table z'),
    irreversible: true,
  },

  'adopt a function as it is': {
    tables: `create function f() returns int4 language sql as 'select 1'`,
    from: '',
    to: f(),
    lacks: ['create'],
  },
  'adopt and change a function': {
    tables: `create function f() returns int4 language sql as 'select 0'`,
    from: '',
    to: big,
    breaking: true,
  },
  'adopt a view and an enum': {
    tables: `create type e as enum ('a'); create view v as select id from item`,
    from: '',
    to: e('a', 'b') + v('select id, name from item'),
    lacks: ['drop'],
  },
  'leave a hand-written overload alone': {
    tables: `create function f(x text) returns int4 language sql as 'select 0'`,
    from: f(),
    to: '',
    lacks: ['text'],
    breaking: true,
  },

  'add a trigger': { from: '', to: tg() },
  'remove a trigger': { from: tg(), to: '' },
  "change a trigger's body": {
    from: tg(),
    to: tg('', 'new.kind := 2;'),
    lacks: ['create trigger', 'replace trigger'],
  },
  "change a trigger's events and condition": {
    from: tg(),
    to: tg(`events: ['update', 'insert'], updateOf: ['price', 'name'], when: sql«new.name in ('a', 'b')»`),
    has: ['or replace trigger'],
  },
  'a trigger becomes a constraint trigger': {
    from: tg(`timing: 'after'`),
    to: tg(`timing: 'after', constraint: 'initially deferred'`),
    has: ['drop trigger'],
  },
  'a disabled trigger stays disabled': {
    from: tg(),
    then: 'alter table item disable trigger tg',
    to: tg('when: sql«new.id > 0»'),
    has: ['disable trigger'],
  },
  'a statement trigger gains an event': {
    from: tg(`timing: 'after', forEach: 'statement'`, 'perform from inserted;'),
    to: tg(`timing: 'after', forEach: 'statement', events: ['insert', 'delete']`, 'perform from inserted;'),
    has: ['tg_insert', 'tg_delete'],
  },
  "a function in a trigger's condition is rebuilt": {
    from: f() + tg('when: sql«f() > 0»'),
    to: big + tg('when: sql«f() > 0»'),
    has: ['drop trigger'],
    breaking: true,
  },
  'add a writable view': { from: '', to: w(`parts: ['extra']`) },
  'a writable view gains a part': {
    from: w(),
    to: w(`parts: ['extra']`),
    has: [`set default 'none'`],
    lacks: ['drop view'],
  },
  'a part becomes optional': {
    from: w(`parts: ['extra']`),
    to: w(`parts: [{ table: 'extra', optional: true }]`),
    has: ['drop default'],
  },
  'a writable view gets grants': { from: w(), to: w(`grants: ['APP']`), has: ['security definer'] },
  'a default that holds a CRLF is changed, and put back': {
    from: withArgs(String.raw`s: t.text().default('a\r\nb')`),
    to: withArgs(String.raw`s: t.text().default('c\r\nd')`),
  },
  'a condition that holds a CRLF is changed, and put back': {
    from: tg(String.raw`when: sql«new.name = #{'a\r\nb'}»`),
    to: tg(),
  },
  'a writable view takes a default that holds a CRLF': {
    tables: String.raw`alter table item alter kind set default E'a\r\nb'`,
    from: '',
    to: w(),
    has: [String.raw`E'a\r\nb'`],
  },
  'remove a writable view': { from: w(`parts: ['extra']`), to: '', breaking: true },
};
