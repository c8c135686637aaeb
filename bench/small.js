import assert from 'node:assert/strict';
import pg from 'pg';
import postgres from 'postgres';
import { COLUMNS, rowsUpTo, toJson } from './rows.js';
import { race, report, reportRatio, show } from './support.js';

/** Most calls are small. */

const SOURCE = `
  export const entry = rowType('entry', { ${Object.entries(COLUMNS).map(([name, type]) => `${name}: t.${type}()`)} });
  export const lookup = fn('lookup', { args: { wanted: t.int4() }, returns: t.table({ id: t.int4(), name: t.text(), city: t.text() }), volatility: 'stable',
    body: sql\`select p.id, p.name, c.name from person p join city c on c.id = p.city_id where p.id = wanted\` });
  export const ten = fn('ten', { args: { rows: t.table(entry) }, returns: t.int8(), body: plpgsql\`begin return (select sum(id) from unnest(rows)); end\` });
  export const latest = fn('latest', { args: { wanted: t.int4() }, returns: t.table({ id: t.int4() }), volatility: 'stable',
    body: sql\`select e.id from event e where e.tenant = wanted order by e.id desc limit 1\` });`;

const TABLES = `create table city (id int4 primary key, name text not null);
  create table person (id int4 primary key, name text not null, city_id int4 not null references city);
  create table event (id int4 primary key, tenant int4 not null); create index on event (tenant)`;

/** Five tenants have all the events but one. A plan for them reads the table backwards, and for the sixth reads all of it. */
const FILL = `insert into city select i, 'city ' || i from generate_series(0, 999) i;
  insert into person select i, 'person ' || i, i % 1000 from generate_series(0, 99999) i;
  insert into event select i, case when i = 0 then 6 else i % 5 end from generate_series(0, 499999) i; analyze`;

const TEN = 'select ten(array(select r from json_populate_recordset(null::entry, $1::text::json) r))';

/** Makes `count` calls, from so many callers at once. */
const load = (callers, count, call) => () => {
  let next = 0;
  const caller = async () => {
    while (next < count) await call(next++);
  };
  return Promise.all(Array.from({ length: callers }, caller));
};

async function againstByHand(client, api, db, byHand, atMost) {
  const rows = [...rowsUpTo(10)];
  const works = {
    'A keyed lookup': [(wanted) => api.lookup(db, { wanted }), byHand.lookup],
    'A 10-row call': [() => api.ten(db, { rows }), () => byHand.ten(toJson(rows))],
  };
  for (const [name, [ours, theirs]] of Object.entries(works)) {
    for (const [callers, count] of [
      [1, 300],
      [50, 1500],
    ]) {
      const ms = await race(
        { ours: load(callers, count, ours), theirs: load(callers, count, theirs) },
        { rounds: 21 },
      );
      reportRatio(`${name}, ${callers} at once: ours / ${client}`, ms.ours / count, ms.theirs / count, {
        atMost,
      });
    }
  }
}

async function together(api, pool) {
  const calls = Array.from({ length: 1000 }, (_, i) => ({ wanted: i * 97 }));
  const ms = await race(
    {
      many: async () => assert.equal((await api.lookup.many(pool, calls))[999][0].id, 999 * 97),
      each: () => Promise.all(calls.map(({ wanted }) => pool.query('select * from lookup($1)', [wanted]))),
    },
    { rounds: 21 },
  );
  reportRatio('1,000 lookups: Promise.all over pg / .many', ms.each, ms.many, { atLeast: 10 });
}

/** One call in twenty is for the rare tenant. */
async function skewed(api, url) {
  const pools = [1, 2, 3].map(() => new pg.Pool({ connectionString: url, max: 1 }));
  const skew = (call) => load(1, 2000, (i) => call(i % 20 === 19 ? 6 : i % 5));
  const ms = await race(
    {
      ours: skew((wanted) => api.latest(pools[0], { wanted })),
      unprepared: skew((wanted) => api.latest(pools[1], { wanted }, { prepare: false })),
      named: skew((wanted) =>
        pools[2].query({ name: 'latest', text: 'select * from latest($1)', values: [wanted] }),
      ),
    },
    { rounds: 3 },
  );
  reportRatio('A skewed argument: ours / prepare: false', ms.ours / 2000, ms.unprepared / 2000);
  report('  a named statement by hand / prepare: false', ms.named / ms.unprepared, {
    detail: show(ms.named / 2000),
  });
  await Promise.all(pools.map((pool) => pool.end()));
}

export default async function run(bench) {
  const { url, api } = await bench.deploy(SOURCE, TABLES);
  const [pool, sql] = [new pg.Pool({ connectionString: url }), postgres(url)];
  await pool.query(FILL);
  const named = {
    lookup: (wanted) => pool.query({ name: 'lookup', text: 'select * from lookup($1)', values: [wanted] }),
    ten: (json) => pool.query({ name: 'ten', text: TEN, values: [json] }),
  };
  await againstByHand('a named statement on pg', api, pool, named, 1.1);
  const tagged = {
    lookup: (wanted) => sql`select * from lookup(${wanted})`,
    ten: (json) =>
      sql`select ten(array(select r from json_populate_recordset(null::entry, ${json}::text::json) r))`,
  };
  await againstByHand('postgres.js by hand', api, sql, tagged, 1.15);
  await together(api, pool);
  await skewed(api, url);
  await Promise.all([pool.end(), sql.end()]);
}
