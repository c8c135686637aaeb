/**
 * Bodies with a known verdict. bodies.test.ts confirms each by running it, and the benchmark shows the same
 * ones to plpgsql_check. Each is a function f(n integer, s text) unless it says otherwise, and is run with
 * n as 0, 1 and 2.
 */

export const TABLES = `
  create type mood as enum ('sad', 'glad');
  create domain positive as integer check (value > 0);
  create table item (id int4 primary key, name varchar(20) not null, price numeric, made date, tags text[], feeling mood,
    twice int4 generated always as (id * 2) stored);
  create table part (id int4, item_id int4, n int4, label text);
  create table watched (id int4, name text);
  create view joined as select item.id from item join part using (id);
  insert into item values (1, 'one', 1.5, '2024-03-10', '{a}', 'sad');
  insert into part values (1, 1, 1, 'x');
  create function fail(why text) returns void language plpgsql as $$ begin raise '%', why; end $$;
  create procedure halve(x int4, out half int4) language plpgsql as $$ begin half := x / 2; end $$;
  create procedure take(ids int4[]) language sql as '';
  create domain needed as text not null;
  create type duo as (n bigint, s text);
  create type nest as (d duo, ds duo[]);
  create sequence tickets;
  create function split_it(out lo int4, out hi int4) language sql as 'select 1, 2';
  create function opened() returns refcursor language plpgsql as 'declare c refcursor; begin open c scroll for select 1; return c; end';
  create function noop() returns trigger language plpgsql as 'begin return new; end';
  create procedure with_opt(a int4, inout b int4 default 0) language plpgsql as 'begin b := a; end';
  create procedure saves() language plpgsql as 'begin commit; end';
  create procedure saves_too() language plpgsql as 'begin call saves(); end';
  create procedure may_save(really bool) language plpgsql as 'begin if really then commit; end if; end';
  create table filled (a int4 not null, size positive);
  create function fill() returns trigger language plpgsql as 'begin new.a := 1; return new; end';
  create trigger fill before insert on filled for each row execute function fill();`;

/** What a case can be: the SQL that creates it, what the DSL says, and the statement that runs it. */
export const KINDS = {
  value: { returns: 'integer', options: 'returns: t.int4()', run: 'select f($1, $2)' },
  void: { returns: 'void', options: '', run: 'select f($1, $2)' },
  rows: {
    returns: 'table (k integer, v text)',
    options: 'returns: t.table({ k: t.int4(), v: t.text() })',
    run: 'select * from f($1, $2)',
  },
  items: { returns: 'setof item', options: `returns: t.table('item')`, run: 'select * from f($1, $2)' },
  duo: { returns: 'duo', options: `returns: t.row('duo')`, run: 'select f($1, $2)' },
  duos: { returns: 'setof duo', options: `returns: t.table('duo')`, run: 'select * from f($1, $2)' },
  numbers: {
    returns: 'setof integer',
    options: 'returns: t.setOf(t.int4())',
    run: 'select * from f($1, $2)',
  },
  stable: { returns: 'void stable', options: `volatility: 'stable'`, run: 'select f($1, $2)' },
  row: {
    trigger: 'before insert on watched for each row',
    options: `timing: 'before'`,
    run: 'insert into watched values ($1, $2)',
  },
  statement: {
    trigger: 'after insert on watched referencing new table as inserted for each statement',
    options: `timing: 'after', forEach: 'statement', referencing: { new: 'inserted' }`,
    run: 'insert into watched values ($1, $2)',
  },
};

const does = (statements, declarations = '') => [
  'void',
  `${declarations && `declare ${declarations} `}begin ${statements} end`,
];

/** `^` marks where the finding must point. */
export const BROKEN = {
  'an error code that names no condition': does(`raise 'x' using errcode = ^'nope';`),
  'a missing column': does('perform ^nope from item;'),
  'a missing qualified column': does('perform ^i.nope from item i;'),
  'a missing table': does('perform from ^nowhere;'),
  'a missing schema': does('perform ^nowhere.f();'),
  'a missing alias': does('perform ^x.id from item i;'),
  'a missing variable': does('x := ^y + 1;', 'x int4;'),
  'a missing function': does('perform ^nope(1);'),
  'a call with the wrong types': does('perform ^length(n);'),
  'a call with a wrong name': does('perform ^fail(reason => s) where false;'),
  'a missing operator': does('perform n ^+ s;'),
  'text compared with a number': does('perform from item where name ^= n;'),
  'a missing type in a cast': does('perform n::^nope;'),
  'an impossible cast': does('perform made^::int4 from item;'),
  'a bad enum label': does(`perform from item where feeling = ^'happy';`),
  'a bad literal': does(`x := ^'ten';`, 'x int4;'),
  'a bad initial value': does('null;', `x date := ^'soon';`),
  'a missing column in an initial value': does('null;', 'x int4 := (select ^nope from item);'),
  'a column of two tables': does('perform ^id from item, part;'),
  'a name that is an argument and a column': does('perform from part where ^n = 1;'),
  'a name that is a variable and a column': does('update item set price = 1 where ^id = 1;', 'id int4;'),
  'a result column that is also a table column': [
    'rows',
    'begin return query select ^k, label from (select id as k, label from part) p; end',
  ],
  'a record that is also an alias': does('select * into i from item; perform ^i.id from item i;', 'i item;'),
  'a variable as an ON CONFLICT target': does(
    `insert into item values (1, 'a') on conflict (^id) do nothing;`,
    'id int4;',
  ),
  'an ungrouped column': does('perform ^name, count(*) from item;'),
  'an aggregate in WHERE': does('perform from item where ^count(*) > 1;'),
  'in an ELSE': does('if n > 0 then null; else perform ^nope from item; end if;'),
  'in an ELSIF condition': does('if n > 0 then null; elsif ^nope then null; end if;'),
  'in a CASE branch': does('case n when 2 then perform ^nope; else null; end case;'),
  'in a CASE value': does('case n when 0 then null; when ^nope then null; else null; end case;'),
  'in a WHILE': does('while ^nope loop null; end loop;'),
  'in an EXIT': does('loop exit when ^nope; end loop;'),
  'in a FOR bound': does('for i in 1..^nope loop null; end loop;'),
  'in a FOR query': does('for r in select ^nope from item loop null; end loop;', 'r record;'),
  'in a handler': does('perform 1 / n; exception when division_by_zero then perform ^nope;'),
  'in a RAISE parameter': does(`raise notice '%', ^nope;`),
  'in a RAISE option': does(`raise notice 'x' using hint = ^nope;`),
  'in an ASSERT': does('assert ^nope;'),
  'in a USING of EXECUTE': does(`execute 'select $1' using ^nope;`),
  'in a cursor': does('open c;', 'c cursor for select ^nope from item;'),
  'in an OPEN FOR': does('open c for select ^nope from item;', 'c refcursor;'),
  'in a subscript': does('xs[^nope] := 1;', 'xs int4[];'),
  'after non-ASCII text': does(`perform 'é😀', s, ^nope from item;`),
  'a variable out of scope': does('declare x int4; begin null; end; perform ^x;'),
  'a loop variable out of scope': does('for i in 1..2 loop null; end loop; perform ^i;'),
  'a missing field of a record': does('select id into r from item; perform ^r.name;', 'r record;'),
  'a missing field of a loop record': does(
    'for r in select id from item loop perform ^r.name; end loop;',
    'r record;',
  ),
  'a missing field of a cursor record': does(
    'for r in c loop perform ^r.name; end loop;',
    'c cursor for select id from item;',
  ),
  'a missing field after FETCH': does(
    'open c for select id from item; fetch c into r; perform ^r.name;',
    'c refcursor; r record;',
  ),
  'a missing field of a %ROWTYPE': does('perform ^i.nope;', 'i item%rowtype;'),
  'assigning to a missing field': does('^i.nope := 1;', 'i item%rowtype;'),
  'the type of a record field': does('select id into r from item; perform ^length(r.id);', 'r record;'),
  'the type of a %TYPE': does('perform ^length(d);', 'd item.made%type;'),
  'a date into a number': does('x := ^current_date;', 'x int4;'),
  'a number into an array': does('xs := ^n + 1;', 'xs int4[];'),
  'a date selected into a number': does('select made into ^x from item;', 'x int4;'),
  'two columns as an expression': does('x := ^id, price from item;', 'x int4;'),
  'a SELECT with no destination': does('^select id from item;'),
  'RETURNING with no destination': does('^update item set price = 1 returning id;'),
  'INTO with no rows': does('^update item set price = 1 into x;', 'x int4;'),
  'FOREACH over a number': does('foreach x in array ^n + 1 loop null; end loop;', 'x int4;'),
  'inserting a missing column': does('insert into item (id, ^nope) values (2, 2);'),
  'inserting too many values': does('insert into part (id) values (1, ^2);'),
  'inserting the wrong type': does('insert into part (id) values (^s);'),
  'updating a generated column': does('^update item set twice = 1;'),
  'writing to a view that takes no writes': does('^delete from joined;'),
  'ON CONFLICT without an index': does('^insert into part (id) values (1) on conflict (id) do nothing;'),
  'a missing procedure': does('call ^nope(n);'),
  'a constant for an output': does('^call halve(n, 1);'),
  'a subquery in a CALL': does('call take(^array(select id from item));'),
  'a missing column of a temporary table': does(
    'create temp table tmp (a int4) on commit drop; perform ^b from tmp;',
  ),
  'a missing column of a temporary copy': does(
    'create temp table tmp on commit drop as select id, n as m from item; perform ^name from tmp;',
  ),
  'COMMIT in a function': does('^commit;'),
  'no RETURN': ['value', 'begin perform 1; ^end'],
  'no RETURN without ELSE': ['value', 'begin if n > 0 then return 1; end if; ^end'],
  'no RETURN after a loop': ['value', 'begin for i in 1..n loop return i; end loop; ^end'],
  'no RETURN after an EXIT': ['value', 'begin loop exit when n = 0; return 1; end loop; ^end'],
  'no RETURN in a handler': ['value', 'begin return 1 / n; exception when others then null; ^end'],
  'returning a date as a number': ['value', 'begin return ^current_date; end'],
  'too few result columns': ['rows', 'begin ^return query select 1; end'],
  'a result column of another type': [
    'rows',
    'begin ^return query select count(*), max(label) from part; end',
  ],
  'varchar for text in RETURN QUERY': ['rows', 'begin ^return query select id, name from item; end'],
  'the wrong table for a row type': ['items', 'begin ^return query select * from part; end'],
  'a missing field of NEW': ['row', 'begin perform ^new.nope; return new; end'],
  'assigning to a missing field of NEW': ['row', 'begin ^new.nope := 1; return new; end'],
  'the type of a field of NEW': ['row', 'begin perform ^length(new.id); return new; end'],
  'a missing column of a transition table': [
    'statement',
    'begin perform ^nope from inserted; return null; end',
  ],
  'a row with a column of another type': ['duo', `begin return ^row(1, 'x'::text); end`],
  'a row with a bare string': ['duo', `begin return ^(1::int8, 'x'); end`],
  'a row that is too short': ['duo', 'begin return ^row(1::int8); end'],
  'a row of another type': ['duo', 'declare i item; begin select * into i from item; return ^i; end'],
  'a record with other columns': [
    'duo',
    'declare r record; begin select id, s into r from item; return ^r; end',
  ],
  'a number for a row': ['duo', 'begin return ^n; end'],
  'a string for a row': ['duo', `begin return ^'(1,x)'; end`],
  'RETURN NEXT of a record with other columns': [
    'duos',
    'declare r record; begin for r in table item loop return next ^r; end loop; end',
  ],
  'RETURN NEXT of a number for a row': ['duos', 'begin return next ^n; end'],
  'RETURN NEXT of a record for a number': [
    'numbers',
    'declare r record; begin select 1, 2 into r; return next ^r; end',
  ],
  'RETURN NEXT of a date for a number': ['numbers', 'begin return next ^current_date; end'],
  'returning a record as a number': ['value', 'declare r record; begin select 1 into r; return ^r; end'],
  'a number from a trigger': ['row', 'begin return ^1; end'],
  "another table's row from a trigger": [
    'row',
    'declare i item; begin select * into i from item; return ^i; end',
  ],
  "an event trigger's variable": ['row', 'begin perform ^tg_tag; return new; end'],
  'a write to a transition table': ['statement', 'begin delete from ^inserted; return null; end'],
  'assigning to a missing field of a field': does('^v.d.nope := 1;', 'v nest;'),
  'assigning to a missing field of an element': does('v.ds^[1].nope := 1;', 'v nest;'),
  'a date into a field of a field': does('v.d.n := ^current_date;', 'v nest;'),
  'a word into an element': does(`xs[1] := ^'one';`, 'xs int4[];'),
  'a field of a field without brackets': does('perform ^v.d.n;', 'v nest;'),
  'a subscript on a number': does('x^[1] := 1;', 'x int4;'),
  'diagnostics into a missing field': does('get diagnostics ^i.nope = row_count;', 'i item;'),
  'a row count into an array': does('get diagnostics ^xs = row_count;', 'xs int4[];'),
  'a constant variable for an output': does('^call halve(n, x);', 'x constant int4 := 1;'),
  'a variable of a smaller type for an output': does('^call halve(n, x);', 'x int2;'),
  'PERFORM with INTO': does('perform ^1 into x;', 'x int4;'),
  'a word selected into a number': does(`select 'one' into ^x;`, 'x int4;'),
  'a row with a bad field in its text': does(`d := ^'(one,x)';`, 'd duo;'),
  'RETURN NEXT of a record that is never assigned': ['duos', 'declare r record; begin return next ^r; end'],
  'a missing table in a text that grows': does(
    `q := 'select id'; q := q || ' from ^nowhere'; execute q;`,
    'q text;',
  ),
  'a missing column of a temporary table that is altered': does(
    'create temp table tmp (a int4) on commit drop; alter table tmp add b int4; perform ^c from tmp;',
  ),
  'an output that is left out': does('^call with_opt(1);'),
  'SLICE into a number': does('foreach ^x slice 1 in array array[1] loop null; end loop;', 'x int4;'),
  'elements into an array': does('foreach ^xs in array array[1] loop null; end loop;', 'xs int4[];'),
  'dates into a number in FOREACH': does(
    'foreach ^x in array array[current_date] loop null; end loop;',
    'x int4;',
  ),
  'numbers into a record in FOREACH': does('foreach ^r in array array[1] loop null; end loop;', 'r record;'),
  'a missing field of an element': does(
    'foreach r in array array(select i from item i) loop perform ^r.nope; end loop;',
    'r record;',
  ),
  'a step of zero': does('for i in 1..2 by ^0 loop null; end loop;'),
  'a null bound': does('for i in 1..^null loop null; end loop;'),
  'a loop over a write without RETURNING': does(
    '^for r in delete from part loop null; end loop;',
    'r record;',
  ),
  "a missing field of a function's outputs": does('r := split_it(); perform ^r.mid;', 'r record;'),
  'a missing field of a ROW': does('r := row(1, 2); perform ^r.f3;', 'r record;'),
  'a missing field of a copied record': does(
    'select id into r from item; q := r; perform ^q.name;',
    'r record; q record;',
  ),
  'a field of a record that is never assigned': does('perform ^r.id;', 'r record;'),
  'assigning to a field of such a record': does('^r.id := 1;', 'r record;'),
  'a record compared with a number': does(
    'select id into r from item; perform from item where id ^= r;',
    'r record;',
  ),
  'a number into a record': does('r := ^n;', 'r record;'),
  'a number into a row': does('i := ^n;', 'i item;'),
  'a date into a field by way of a row': does('d := ^row(current_date, s);', 'd duo;'),
  'a missing function beside an unknown value': does(
    `execute 'select 1 as a' || left(s, 0) into r; perform ^nope(r.a);`,
    'r record;',
  ),
  'GET STACKED outside a handler': does('^get stacked diagnostics x = message_text;', 'x text;'),
  'a bare RAISE outside a handler': does('^raise;'),
  'a message given twice': does(`raise notice 'a' using message = ^'b';`),
  'a condition given twice': does(`raise notice unique_violation using errcode = ^'22012';`),
  'a null option': does(`raise notice 'a' using hint = ^null;`),
  'a negative error code': does(`raise notice 'x' using errcode = ^-20001;`),
  'a savepoint': does('^savepoint here;'),
  'COPY to the client': does('^copy item to stdout;'),
  'calling a procedure that commits': does('^call saves_too();'),
  'FOR UPDATE in a stable function': ['stable', 'begin perform ^from item for update; end'],
  'a write in a stable function': ['stable', 'begin ^delete from part; end'],
  'SET in a stable function': ['stable', 'begin ^set local work_mem = 1024; end'],
  'a dynamic write in a stable function': ['stable', `begin execute '^delete from part'; end`],
  'a missing column in EXECUTE': does(`execute 'select ''it''''s'', ^nope from item';`),
  'a missing column in a text that is put together': does(
    `execute 'select id, ' || '^nope from item where name = ' || quote_literal(s);`,
  ),
  'a missing column in a template': does(
    `execute format('select ^nope from %I where name = %L', 'item', s);`,
  ),
  'a missing table beside any name': does(`execute format('select %I from ^nowhere', s);`),
  'a missing column in a text that a variable holds': does(
    `q := 'select ^nope from item'; execute q;`,
    'q text;',
  ),
  'a syntax error in EXECUTE': does(`execute '^selec 1';`),
  'a variable in EXECUTE': does(`execute 'select ^s';`),
  'a parameter without USING': does(`execute 'select $1, ^$2' using n;`),
  'USING a value of the wrong type': does(`execute 'select from item where id ^= $1' using s;`),
  'a missing field of a record from EXECUTE': does(
    `execute 'select 1 as a' into r; perform ^r.b;`,
    'r record;',
  ),
  'INTO for a command in EXECUTE': does(`^execute 'delete from part' into x;`, 'x int4;'),
  'SELECT INTO in EXECUTE': does(`execute '^select 1 into x';`),
  'COMMIT in EXECUTE': does(`execute '^commit';`),
  'EXECUTE of null': does('execute ^null;'),
  'the wrong columns from RETURN QUERY EXECUTE': ['rows', `begin ^return query execute 'select 1'; end`],
  'too few values for format': does(`perform ^format('%s and %s', 1);`),
  'an unknown specifier for format': does(`perform ^format('%d', 1);`),
  'a table for a sequence': does(`perform ^nextval('item');`),
  'calling a trigger function': does('perform ^noop();'),
  'a literal that breaks its domain': does('p := ^0;', 'p positive;'),
  'a cast that breaks its domain': does('perform ^0::positive;'),
  'an inserted literal that breaks its domain': does('insert into filled values (1, ^-1);'),
  'a variable of a domain that refuses null': does('null;', '^x needed;'),
  'null into a NOT NULL variable': does('x := ^null;', 'x int4 not null := 1;'),
  'a string that is too long': does(`x := ^'long';`, 'x varchar(2);'),
  'a string that is too long for its column': does(`update item set name = ^'more than twenty letters';`),
  'a number that is too large': does('x := ^100000;', 'x int2;'),
  'division by zero': does('perform n ^/ 0;'),
  'a NOT NULL column that is left out': does('insert into ^item (id) values (2);'),
  'null into a NOT NULL column': does('insert into item values (2, ^null);'),
  'two rows INTO a variable': does('^insert into part (id) values (1), (2) returning id into x;', 'x int4;'),
  'a date for a condition': does('if ^current_date then null; end if;'),
  'a word for a condition': does(`while ^'maybe' loop null; end loop;`),
  'a truth value into a date': does('d := ^n > 0;', 'd date;'),
  'an interval into a number': does(`x := ^now() - now();`, 'x int4;'),
  'dates into an array of numbers': does('xs := ^array[current_date];', 'xs int4[];'),
  'an enum into a number': does('select feeling into ^x from item;', 'x int4;'),
  'a cursor that is never opened': does('^fetch c into x;', 'c refcursor; x int4;'),
  'a cursor that has been closed': does('open c; close c; ^move c;', 'c cursor for select 1;'),
  'a cursor that is opened twice': does('open c for select 1; ^open c for select 2;', 'c refcursor;'),
  'a date for a number as an argument of a cursor': does(
    'open c(^current_date);',
    'c cursor (low int4) for select low;',
  ),
  'TRUNCATE of a missing table': does('^truncate nowhere;'),
  'TRUNCATE of a view': does('^truncate joined;'),
  'LOCK of a missing table': does('^lock nowhere;'),
  'ANALYZE of a missing column': does('^analyze part (nope);'),
  'REFRESH of a table': does('^refresh materialized view part;'),
  'DROP of a missing table': does('^drop table nowhere;'),
  VACUUM: does('^vacuum part;'),
  'a missing setting': does('^set local nope = 1;'),
  'a temporary table with a missing type': does('create temp table typed (a ^nope);'),
  'SHOW with no destination': does('^show work_mem;'),
  'an error that another handler does not catch': does(
    'perform ^nope; exception when division_by_zero then null;',
  ),
  'an error that a handler passes on': does('perform ^nope; exception when others then raise;'),
  'a transition table that is not there': ['statement', 'begin perform from ^deleted; return null; end'],
};

export const SOUND = {
  'nothing at all': does(''),
  'error codes by name and by SQLSTATE': does(
    `raise notice 'x' using errcode = 'unique_violation'; raise notice 'x' using errcode = 'BL001';`,
  ),
  'arguments by name, number and label': does('perform n, $1, f.n, s, $2;'),
  'a qualified column beside an argument of its name': does('perform from part p where p.n = f.n;'),
  'an alias for an argument': does('perform m + 1, length(z);', 'm alias for $1; z alias for s;'),
  'a variable that hides another': does(
    `declare x text := x::text; begin perform length(x); end; perform x + 1;`,
    'x int4 := 1;',
  ),
  'a labelled outer variable': [
    'void',
    '<<top>> declare x int4; begin declare x text; begin perform top.x + 1; top.x := 2; end; end top',
  ],
  'columns win by option': [
    'void',
    '#variable_conflict use_column\nbegin perform from part where n = 1; end',
  ],
  'variables win by option': [
    'void',
    '#variable_conflict use_variable\ndeclare id text; begin perform length(id) from part; end',
  ],
  'a variable named as a target column': does(
    'update part set label = s, n = 2; insert into part (n) values (n);',
  ),
  'ordering by an output that is also a variable': does(
    'perform count(*) as total from item order by total;',
    'total int4;',
  ),
  'grouping by a variable': does('perform count(*) from item group by n order by n;'),
  'a variable that names a subquery column': does('perform q.x from (select x) q;', 'x int4;'),
  'a variable in LIMIT and ANY': does(
    'perform from item where id = any (xs) and id in (n) limit n;',
    'xs int4[];',
  ),
  'subscripts and slices': does('xs[n + 1] := 1; perform xs[1] + 1, xs[1:2];', 'xs int4[];'),
  'constants, NOT NULL and collations': does(
    'perform c, d;',
    `c constant numeric(5, 2) not null default 1.5; d text collate "C" = 'x';`,
  ),
  'types of several words': does(
    'perform a, b, c;',
    'a double precision; b timestamp with time zone; c character varying(3)[];',
  ),
  'enum and domain variables': does(
    `m := 'glad'; p := 1; perform from item where feeling = m and id = p;`,
    'm mood; p positive := 1;',
  ),
  '%TYPE of a column and of a variable': does(
    'perform a + 1, b + 1, c;',
    'a item.made%type; b a%type; c public.item.name%type;',
  ),
  'a %ROWTYPE': does(
    'select * into i from item; i.price := 2; perform i.tags[1], (i).id, i.*, to_json(i);',
    'i item%rowtype;',
  ),
  'a row filled in part': does('select id, name into i from item;', 'i item;'),
  'an array of rows': does(
    'xs := array(select i from item i); foreach x in array xs loop perform x.id, xs[1].name; end loop;',
    'xs item[]; x item;',
  ),
  'a record that changes shape': does(
    'select id into r from item; perform r.id; select label into r from part; perform r.label;',
    'r record;',
  ),
  'a record with a shape for each branch': does(
    'if n = 0 then select id into r from item; else select label into r from part; end if; if n = 0 then perform r.id; else perform r.label; end if;',
    'r record;',
  ),
  'a record from the last time round': does(
    'for r in select g from generate_series(1, 2) g loop if r.g > 1 then perform last.g; end if; last := r; end loop;',
    'r record; last record;',
  ),
  'a record that is also an alias before it is filled': does(
    'for q in select item.id from item loop perform q.id; end loop;',
    'q record;',
  ),
  'a record with two columns of one name': does(
    'select i.id, p.id into r from item i, part p; perform r.id + 1;',
    'r record;',
  ),
  'a record passed whole': does('select id into r from item; perform row_to_json(r), r;', 'r record;'),
  'a record from dynamic SQL': does(
    `execute 'select 1 as whatever' into r; perform r.whatever + 1;`,
    'r record;',
  ),
  'a loop over dynamic SQL': does(
    `for r in execute 'select $1 as a' using n loop perform r.a; end loop;`,
    'r record;',
  ),
  'a record from a system view': does(
    'for r in select * from pg_tables limit 1 loop perform length(r.tablename); end loop;',
    'r record;',
  ),
  'a system row type': does('select * into c from pg_class limit 1; perform c.relname;', 'c pg_class;'),
  'INTO in each place': does(
    'select into a, b id, name from item; select id, name from item into strict a, b;',
    'a int4; b text;',
  ),
  'RETURNING INTO': does(
    'insert into part (id) values (n) returning id, label into a, b; delete from part where item_id = 1 returning * into r;',
    'a int4; b text; r record;',
  ),
  'text assigned to a number, and back': does(`x := '1'::text; y := x; b := 1;`, 'x int4; y text; b bool;'),
  'an assignment with FROM': does('x := max(id) from item;', 'x int4;'),
  'a CASE expression in a condition': does(
    'if (case when n > 0 then true else false end) then null; end if;',
  ),
  'both kinds of CASE': does(
    'case n when 0, 1 then null; else null; end case; case when n >= 0 then null; end case;',
  ),
  'every kind of loop': does(
    '<<a>> for i in reverse 9..1 by 2 loop continue when i = 3; exit a; end loop a; while false loop end loop;',
  ),
  'a loop over several targets': does(
    'for a, b in select id, name from item loop null; end loop;',
    'a int4; b text;',
  ),
  'a loop over a write': does(
    'for r in update part set id = 1 returning label loop perform r.label; end loop;',
    'r record;',
  ),
  'slices in FOREACH': does('foreach xs slice 1 in array array[[1, 2]] loop null; end loop;', 'xs int4[];'),
  'a cursor with parameters': does(
    'open c(low := n); fetch next from c into a; move c; close c; for r in c(0) loop perform r.id; end loop;',
    'a int4; c no scroll cursor (low int4) for select id from item where id > low;',
  ),
  'WHERE CURRENT OF': does(
    'for r in c loop update part set label = s where current of c; end loop;',
    'c cursor for select * from part for update;',
  ),
  'FOUND and diagnostics': does(
    'perform from item; if found then get diagnostics x = row_count; end if;',
    'x int8;',
  ),
  'a handler with its variables': does(
    `perform 1 / n; exception when division_by_zero or sqlstate '22003' then raise notice '% %', sqlstate, sqlerrm;`,
  ),
  'every form of RAISE': does(
    `raise debug 'a, %', s using detail = s, hint := 'h'; if n < 0 then raise unique_violation using message = s; raise sqlstate '22012'; end if;`,
  ),
  'a semicolon and END in strings and comments': does(`perform 'end;', $x$ end; $x$; -- end;\n /* end; */`),
  'keywords as column names': does('perform q.end, q.loop from (select 1 as "end", 2 as "loop") q;'),
  'quoted variables': does('"My Var" := 1; perform "My Var";', '"My Var" int4;'),
  'a variable named like a statement': does('open := 1; perform open;', 'open int4;'),
  'a CTE that writes': does(
    'with gone as (delete from part where false returning id) select count(*) into x from gone;',
    'x int4;',
  ),
  'an upsert': does(
    `insert into item values (1, 'a') on conflict (id) do update set name = excluded.name where item.id > n;`,
  ),
  'a MERGE': does('merge into part p using item i on p.id = i.id when matched then update set label = s;'),
  'a CALL with an output': does('call halve(n, x); call halve(x => n, half => x);', 'x int4;'),
  'utility statements': does(
    'lock table item in share mode; set local work_mem = 1024; analyze part; notify channel;',
  ),
  'a temporary table': does(
    'create temp table tmp (a int4 primary key) on commit drop; insert into tmp values (n) on conflict (a) do nothing; perform a from tmp;',
  ),
  'a temporary copy': does(
    'drop table if exists tmp; create temp table tmp as select id, n as m from item; perform m from tmp; drop table tmp;',
  ),
  'a temporary table that is altered': does(
    'create temp table tmp (a int4) on commit drop; alter table tmp add b int4; perform b from tmp;',
  ),
  'a table made by dynamic SQL': does(
    `execute 'create temp table made (a int4) on commit drop'; perform a from made;`,
  ),
  'a table that is tested for': does(
    `if to_regclass('optional') is not null then perform from optional; end if;`,
  ),
  'a table that the statement before has looked for': does(
    `perform from pg_class where relname = 'optional'; if found then perform from optional; end if;`,
  ),
  'a function whose absence is caught': does(
    'perform optional(); exception when undefined_function then null;',
  ),
  'a silenced line': does('if n < 0 then perform from elsewhere; -- routines:ignore\n end if;'),
  'a RETURN on every branch': [
    'value',
    'begin if n = 0 then return 0; elsif n = 1 then return 1; else return 2; end if; end',
  ],
  'a RAISE in place of a RETURN': ['value', `begin if n >= 0 then return 1; end if; raise 'negative'; end`],
  'a helper that raises in place of a RETURN': [
    'value',
    `begin if n >= 0 then return 1; end if; perform fail('negative'); end`,
  ],
  'an endless loop that returns': ['value', 'begin loop loop exit; end loop; return 1; end loop; end'],
  'WHILE TRUE that returns': ['value', 'begin while true loop return 1; end loop; end'],
  'a CASE without ELSE that returns': ['value', 'begin case when n >= 0 then return 1; end case; end'],
  'a RETURN that converts': ['value', `begin if n = 0 then return 1.5; end if; return '2'; end`],
  'RETURN QUERY and RETURN NEXT': [
    'rows',
    `begin return query select id, name::text from item; k := n; v := s; return next; return query execute 'select 1, ''a'''; end`,
  ],
  'RETURN QUERY of variables and literals': [
    'rows',
    `begin return query values (n, s); return query select 1, 'a'; end`,
  ],
  'rows of a table': [
    'items',
    'declare i item; begin return query table item; return query select i.*; return next i; end',
  ],
  'NEW, OLD and the trigger variables': [
    'row',
    `begin new.name := tg_op || tg_table_name || coalesce(old.name, tg_argv[0], ''); insert into part (id) select new.id; return new; end`,
  ],
  'NEW as a whole': [
    'row',
    'declare w watched := new; begin perform to_jsonb(new), (new).id, new.*, w is distinct from old; return new; end',
  ],
  'a search_path that EXECUTE sets': does(
    `execute format('select set_config(%L, %L, true)', 'search_path', 'information_schema'); perform from sql_parts;`,
  ),
  'a search_path that a query sets': does(
    `select set_config('search_path', 'information_schema', true) into s; perform from sql_parts;`,
  ),
  'system columns of a row': ['row', 'begin perform old.ctid, new.tableoid; return new; end'],
  'a target list of another length': does('select 1 into a, b; select 1, 2 into a;', 'a int4; b int4;'),
  'rows that fit': [
    'duo',
    `declare r record; begin if n = 0 then return row(1::int8, s); elsif n = 1 then return (1, 'x')::duo; end if; select 1::int8, s into r; return r; end`,
  ],
  'null for a row': ['duo', 'declare r record; begin if n = 0 then return null; end if; return r; end'],
  'RETURN NEXT of rows that fit': [
    'duos',
    'declare r record; d duo; begin for r in select 1::int8, s loop return next r; end loop; return next d; return next null; return next row(2::int8, s); end',
  ],
  'RETURN NEXT of a record of one column': [
    'numbers',
    `declare r record; begin select 1 into r; return next r; return next n; return next '2'; end`,
  ],
  'a trigger that returns a copy': [
    'row',
    'declare r record; begin r := new; perform length(r.name); return coalesce(r, old); end',
  ],
  'fields of fields': does(`v.d.n := 1; v.ds[1].s := 'x'; v.ds[2] := v.d; perform (v.d).n;`, 'v nest;'),
  'subscripts of JSON': does(`j['a']['b'] := '1'; j[s] := to_jsonb(n);`, `j jsonb := '{}';`),
  'a row from its text and from another row': does(`d := '(1,x)'; d := row(n, n); d := null;`, 'd duo;'),
  "the fields of a function's outputs": does('r := split_it(); perform r.lo + r.hi;', 'r record;'),
  'a record that a CALL fills': does(
    'call halve(2, x); select x as a into r; call with_opt(1, r.a);',
    'r record; x int4;',
  ),
  'a record that is filled before an EXIT': does(
    `<<b>> begin select 1 as a into r; exit b when n >= 0; select 1 as c into r; end; perform r.a;`,
    'r record;',
  ),
  'a record that a cursor reads once it is filled': does(
    'select 1 as a into r; open c; close c;',
    'r record; c cursor for select r.a;',
  ),
  'a record that is tested for null': does(
    'if r is null then select 1 as a into r; end if; perform r.a, r is not null, to_jsonb(r), r::text;',
    'r record;',
  ),
  'rows in FOREACH': does(
    'foreach a, b in array array[(1, s)::duo] loop null; end loop; foreach r in array array[row(1, 2)] loop perform r.f1; end loop;',
    'a int4; b text; r record;',
  ),
  'an output by name and in a field': does(
    'call with_opt(b => x, a => 1); call with_opt(1, i.id);',
    'x int4; i item;',
  ),
  'a procedure that may commit, and does not': does('call may_save(false);'),
  'diagnostics and RAISE in a handler': does(
    `raise 'x'; exception when others then begin get stacked diagnostics x = message_text; raise; exception when others then null; end;`,
    'x text;',
  ),
  'an error code as a number': does(`raise notice 'x' using errcode = 22012;`),
  'errors that are meant to be caught': does(
    `begin perform 1 / 0; exception when data_exception then null; end; begin p := 0; exception when others then null; end;`,
    'p positive;',
  ),
  'an error that OTHERS hides': does('perform nope; exception when others then null;'),
  'an error that is never reached': does('return; perform nope; perform 1 / 0;'),
  'a division that CASE keeps back': does('perform case when n < 0 then n / 0 end;'),
  'a NOT NULL column that a trigger fills': does(
    'insert into filled (size) values (1); insert into filled values (null);',
  ),
  'values that are read from their text': does(
    `d := 20240310; b := n % 2; i := n; j := n; m := 'sad'; t := now(); xs := array[1.5]; x := null;`,
    'd date; b bool; i interval; j jsonb; m mood; t time; xs int4[]; x uuid;',
  ),
  'templates of format': does(
    `perform format('%2$s %1$s %% %-*s', 1, 2, 3, 4), format('%s', variadic array[1]), format(s, 1), nextval('tickets');`,
  ),
  'EXECUTE of what is sound': does(
    `execute 'select $1 + id, $2 from item where name <> $3' into a, b using 1, s, 'x'; execute 'select 1; select 2'; execute format('update part set label = %L where id = %L', s, n);`,
    'a int4; b text;',
  ),
  'holes that matter': does(
    `execute format('select x.id from item %I', 'x' || left(s, 0)); execute format('select interval %L', n); execute format('select 1 %s', 'limit ' || n); execute format('%I part set id = 1', lower('UPDATE'));`,
  ),
  'a text that grows on a branch or in a loop': does(
    `q := 'select id from'; for i in 1..2 loop if i = 2 then execute q; end if; q := q || ' item'; end loop; q := 'select'; if n < 9 then q := q || ' 1'; end if; execute q || ', 2';`,
    'q text;',
  ),
  'a text that grows': does(`q := 'select id'; q := q || ' from item'; execute q;`, 'q text;'),
  'cursors that are opened and closed in turn': does(
    'for i in 1..2 loop open c for select 1; fetch c into x; close c; end loop; if n = 0 then open c for select 2; end if; if n = 0 then close c; end if;',
    'c refcursor; x int4;',
  ),
  'a cursor that a function opens': does(
    'c := opened(); fetch c into x; move absolute n in c;',
    'c refcursor; x int4;',
  ),
  "a bound cursor that loses its name, and takes a record's field": does(
    'select 1 as a into r; c := null; for q in c(r.a) loop perform q.id; end loop;',
    'r record; c cursor (low int4) for select id from item where id >= low;',
  ),
  'a cursor that comes by its name': does(
    `open c for select 1; d := c; fetch d into x; close d; open c for select 2;`,
    'c refcursor; d refcursor; x int4;',
  ),
  'commands on what is there': does(
    'truncate part; drop table if exists nowhere; create index on part (id); set local app.anything = 1; show work_mem into x;',
    'x text;',
  ),
  'an index that is made and dropped': does('create index passing on part (id); drop index passing;'),
  'a transition table': [
    'statement',
    'begin insert into part (id, label) select i.id, i.name from inserted i; return null; end',
  ],
};

export function createSql([kind, marked]) {
  const { returns, trigger } = KINDS[kind];
  const body = `language plpgsql as $case$${marked.replace('^', '')}$case$`;
  return trigger
    ? `create function f() returns trigger ${body}; create trigger f ${trigger} execute function f()`
    : `create function f(n integer, s text) returns ${returns} ${body}`;
}

/** The first error from running a case, on a `pg` client in a database that has the tables. */
export async function runtimeError(client, testCase) {
  for (const n of [0, 1, 2]) {
    await client.query(`begin; ${createSql(testCase)}`);
    const error = await client.query(KINDS[testCase[0]].run, [n, 'text']).then(
      () => undefined,
      (failure) => failure,
    );
    await client.query('rollback');
    if (error) return error;
  }
  return undefined;
}

/** A file of declarations with each case, named `f`, in a schema of its own. A case's findings are on its own lines. */
export function declarationFile([kind, marked], i) {
  const { options, trigger } = KINDS[kind];
  const body = `body: plpgsql\`${marked.replace('^', '')}\``;
  const call = trigger
    ? `trigger('s${i}.f${i}', { on: 'watched', events: ['insert'], ${body}, ${options} })`
    : `fn('s${i}.f', { args: { n: t.int4(), s: t.text() }, ${body}, ${options} })`;
  return `import { fn, plpgsql, t, trigger } from 'pg-routines';\nexport const f${i} = ${call};\n`;
}
