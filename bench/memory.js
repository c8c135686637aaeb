/** Prints by how many bytes one piece of work raises the peak memory of a fresh process. */

import { Kysely, PostgresDialect, sql } from 'kysely';
import pg from 'pg';
import { peakMemory } from './peak-memory.js';
import { rowsUpTo } from './rows.js';

const [task, wrappers, url] = process.argv.slice(2);
const api = await import(wrappers);
const pool = new pg.Pool({ connectionString: url });
const db = new Kysely({ dialect: new PostgresDialect({ pool }) });

const work = {
  send: (count) => api.consume(pool, { rows: rowsUpTo(count) }),
  async stream(count) {
    let seen = 0;
    for await (const { id } of api.produce.stream(pool, { count })) seen += Math.sign(id + 1);
    if (seen !== count) throw new Error(`saw ${seen} of ${count} rows`);
  },
  query: (count) =>
    api.bill(db, {
      requests: db
        .selectFrom('customer')
        .select(['id', sql`current_date`.as('day')])
        .where('id', '<=', count),
    }),
}[task];

await work(1000);
const before = process.memoryUsage().rss;
await work(1_000_000);
console.log(Math.max(0, peakMemory() - before));
await pool.end();
