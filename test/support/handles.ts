import * as kysely from 'kysely';
import { onCleanup } from './cleanup.js';

/** What a test does with a `db`, whichever client it is of. */

export const embedded = new WeakMap();

export const embeddedOf = (deployed: object) => embedded.get(deployed);

const runners = new WeakMap();
const enders = new WeakMap();

/** Says how to run SQL on a `db` that is neither Kysely nor like pg. */
export function withRows<Db extends object>(db: Db, run: (sql: string) => Promise<unknown[]>) {
  runners.set(db, run);
  return db;
}

/** Keeps a transaction open that lasts as long as a callback. It is rolled back after the test, unless it is ended. @public */
export function heldOpen(
  transact: (work: (inside) => Promise<void>) => Promise<unknown>,
  prepare = (inside) => inside,
) {
  const ROLLBACK = new Error('roll back');
  let atEnd;
  return new Promise((resolve, reject) => {
    const over = transact(
      (inside) =>
        new Promise((commit, fail) => {
          const end = (how: string) =>
            how === 'commit' ? (commit(), over) : (fail(ROLLBACK), over.catch(() => {}));
          const db = prepare(inside);
          enders.set(db, end);
          atEnd = end;
          resolve(db);
        }),
    );
    over.catch(reject);
    onCleanup(() => atEnd?.('rollback'));
  });
}

export const isTransaction = (db) => enders.has(db) || db.isTransaction === true;

export const endTransaction = (db, how: 'commit' | 'rollback') =>
  enders.get(db)?.(how) ?? db[how]().execute();

/** Runs SQL on whichever kind of `db` this is. */
export async function rowsOn(db, sql: string) {
  if (runners.has(db)) return runners.get(db)(sql);
  return (await (db.getExecutor ? kysely.sql.raw(sql).execute(db) : db.query(sql))).rows;
}
