import assert from 'node:assert/strict';
import { Readable } from 'node:stream';
import { pipeline } from 'node:stream/promises';
import { Kysely, PostgresDialect } from 'kysely';
import pg from 'pg';
import copyStreams from 'pg-copy-streams';
import { RoutinesDialect } from 'pg-routines/kysely';
import postgres from 'postgres';
import { COLUMNS, rowsUpTo, toJson } from './rows.js';
import { connect, node, race, report, reportRatio, REPOSITORY } from './support.js';

export const SOURCE = `
  export const entry = rowType('entry', { ${Object.entries(COLUMNS).map(([name, type]) => `${name}: t.${type}()`)} });
  export const consume = fn('consume', { args: { rows: t.table(entry) }, returns: t.int8(), volatility: 'stable', body: sql\`select sum(id) from unnest(rows)\` });
  export const produce = fn('produce', { args: { count: t.int4() }, returns: t.table(entry), volatility: 'stable', body: sql\`select * from stored limit count\` });`;

export const TABLE = `create table stored (${Object.entries(COLUMNS).map(([name, type]) => `${name} ${type} not null`)})`;
const FILL = `insert into stored select i, i * 1000003::int8, 'customer number ' || i, (i % 9973) + (i % 100) * 0.01, date '2024-01-01' + i % 300,
  timestamptz '2023-11-14 22:13:20Z' + i * interval '1001 ms', i % 2 = 0 from generate_series(0, 999999) i`;

const BY_JSON = 'select consume(array(select r from json_populate_recordset(null::entry, $1) r))';
const BY_BYTES = 'select consume($1::entry[])';

async function encodedRows(client, count) {
  const text = 'select array_send(array(select r from json_populate_recordset(null::entry, $1) r)) as bytes';
  return (await client.query(text, [toJson([...rowsUpTo(count)])])).rows[0].bytes;
}

function* copyText(rows) {
  for (let i = 0; i < rows.length; i += 1000) {
    const line = ({ id, big, name, amount, day, at, active }) =>
      `${id}\t${big}\t${name.replace(/[\\\t\n\r]/g, '\\$&')}\t${amount}\t${day}\t${at.toISOString()}\t${active}\n`;
    yield rows
      .slice(i, i + 1000)
      .map(line)
      .join('');
  }
}

/** What a backend has done before changes what its allocator costs, so each contender has a connection of its own. */
async function sending(kysely, api, url) {
  const connections = await Promise.all([url, url, url, url].map(connect));
  const [client, forJson, forCopy, forFloor] = connections;
  const rows = [...rowsUpTo(100_000)];
  const expected = String((100_000 * 99_999) / 2);
  const check = ({ rows: [{ consume }] }) => assert.equal(consume, expected);
  const encoded = await encodedRows(forJson, rows.length);
  const ms = await race(
    {
      ours: async () => assert.equal(String(await api.consume(client, { rows })), expected),
      kysely: () => api.consume(kysely, { rows }),
      json: async () => check(await forJson.query(BY_JSON, [toJson(rows)])),
      async copy() {
        await forCopy.query('begin; create temp table staging of entry on commit drop');
        await pipeline(
          Readable.from(copyText(rows)),
          forCopy.query(copyStreams.from('copy staging from stdin')),
        );
        check((await forCopy.query('select sum(id) as consume from staging; commit'))[0]);
      },
      floor: async () => check(await forFloor.query(BY_BYTES, [encoded])),
    },
    { rounds: 11 },
  );
  reportRatio('Send 100,000 rows: json_populate_recordset / ours', ms.json, ms.ours, { atLeast: 2.5 });
  reportRatio('  COPY into a temporary table / ours', ms.copy, ms.ours, { atLeast: 1.5 });
  reportRatio('  ours / bytes encoded beforehand', ms.ours, ms.floor, { atMost: 1.25 });
  reportRatio("  ours on Kysely's own dialect / ours on pg", ms.kysely, ms.ours);
  await Promise.all(connections.map((each) => each.end()));
  return encoded.length;
}

async function reading(client, kysely, api, url) {
  const sql = postgres(url, { max: 1 });
  const counted = (rows) => assert.equal(rows.length, 100_000);
  const ms = await race(
    {
      ours: async () => counted(await api.produce(client, { count: 100_000 })),
      kysely: async () => counted(await api.produce(kysely, { count: 100_000 })),
      pg: async () => counted((await client.query('select * from produce($1)', [100_000])).rows),
      postgres: async () => counted(await sql`select * from produce(${100_000})`),
    },
    { rounds: 11 },
  );
  await sql.end();
  reportRatio('Read 100,000 rows: pg with its defaults / ours', ms.pg, ms.ours, { atLeast: 1.5 });
  reportRatio('  postgres.js / ours', ms.postgres, ms.ours, { atLeast: 1.3 });
  reportRatio("  ours on Kysely's own dialect / ours on pg", ms.kysely, ms.ours);
}

async function dialects(url) {
  const [theirs, ours] = [PostgresDialect, RoutinesDialect].map(
    (Dialect) => new Kysely({ dialect: new Dialect({ pool: new pg.Pool({ connectionString: url }) }) }),
  );
  const repeated = (db, value) => async () => {
    for (let i = 0; i < 200; i++)
      await db.selectNoFrom((eb) => eb.cast(eb.val(value), 'text').as('v')).execute();
  };
  for (const [label, value] of [
    ['a plain string', 'tea'],
    ['a value whose type must be asked for', '12.50'],
  ]) {
    const ms = await race({ ours: repeated(ours, value), theirs: repeated(theirs, value) }, { rounds: 21 });
    reportRatio(`RoutinesDialect / Kysely's, ${label}`, ms.ours / 200, ms.theirs / 200);
  }
  await Promise.all([theirs.destroy(), ours.destroy()]);
}

async function scaling(client, { api, wrappers, url }, encodedSize) {
  const [few, many] = [[...rowsUpTo(100_000)], [...rowsUpTo(1_000_000)]];
  const [fewBytes, manyBytes] = [
    await encodedRows(client, few.length),
    await encodedRows(client, many.length),
  ];
  const sent = await race(
    {
      few: () => api.consume(client, { rows: few }),
      many: () => api.consume(client, { rows: many }),
      fewBytes: () => client.query(BY_BYTES, [fewBytes]),
      manyBytes: () => client.query(BY_BYTES, [manyBytes]),
    },
    { rounds: 5 },
  );
  few.length = many.length = 0;
  const read = await race(
    {
      few: () => api.produce(client, { count: 100_000 }),
      many: () => api.produce(client, { count: 1_000_000 }),
    },
    { rounds: 5 },
  );
  reportRatio('Send 1,000,000 rows / 100,000', sent.many, sent.few, { atMost: 12 });
  reportRatio('  the same for bytes encoded beforehand', sent.manyBytes, sent.fewBytes);
  reportRatio('Read 1,000,000 rows / 100,000', read.many, read.few, { atMost: 12 });

  const growth = async (task) =>
    Number((await node(REPOSITORY, ['bench/memory.js', task, wrappers, url])).stdout);
  const grown = await growth('send');
  report('Memory for 1,000,000 rows from a generator / encoded size', grown / (encodedSize * 10), {
    atMost: 4,
    detail: `${Math.round(grown / 1e6)} MB`,
  });
  report('Memory for 1,000,000 rows streamed out', (await growth('stream')) / 1e6, {
    atMost: 100,
    unit: ' MB',
  });
}

export default async function run(bench) {
  const deployed = await bench.deploy(SOURCE, TABLE);
  const { url, api } = deployed;
  const client = await connect(url);
  const kysely = new Kysely({
    dialect: new PostgresDialect({ pool: new pg.Pool({ connectionString: url }) }),
  });
  await client
    .query(FILL)
    .then(() => client.query('vacuum analyze stored'))
    .then(() => client.query('checkpoint'));

  const encodedSize = await sending(kysely, api, url);
  await reading(client, kysely, api, url);
  await dialects(url);
  await scaling(client, deployed, encodedSize);
  await Promise.all([client.end(), kysely.destroy()]);
}
