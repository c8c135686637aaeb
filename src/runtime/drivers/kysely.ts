import { Buffer } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import type { CompiledQuery, DatabaseConnection, Kysely } from 'kysely';
import {
  CATCH_UP,
  execute,
  probeTransaction,
  selectOne,
  type Cancel,
  type Driver,
  type Fields,
  type Session,
} from './driver.js';
import { flatValues } from './pg-exchange.js';

/** A connection of our own dialect has this key, under which it offers a session on its `pg` client. */
export const OWN_SESSION: unique symbol = Symbol.for('pg-routines.session');

/** What is known of one Kysely instance and all that derives from it, which share a dialect adapter. */
interface Family {
  /** A member that is not a transaction, and so can reach a second connection. */
  root?: Driver;
  /** Whether `pg` is underneath. Other drivers may not send a Buffer as a binary parameter. */
  onPg?: boolean;
}

const families = new WeakMap<object, Family>();

function compiled(sql: string, parameters: readonly unknown[]): CompiledQuery {
  const query = { kind: 'RawNode', sqlFragments: [sql], parameters: [] } as const;
  return { sql, parameters, query, queryId: { queryId: 'pg-routines' } };
}

/** Kysely hides the connection's identity, so the statement carries a tag by which another connection finds it. */
function cancelTagged(sideline: Driver, tag: string): Cancel {
  const cancel = `(select pg_catalog.count(pg_catalog.pg_cancel_backend(pid)) from pg_catalog.pg_stat_activity
    where state = 'active' and pg_catalog.starts_with(query, $1::pg_catalog.text))`;
  return () => {
    // Not awaited: the pool may have no connection to spare until the statement is over.
    sideline.use((session) => selectOne(session, [cancel], { values: [tag] })).catch(() => undefined);
    return Promise.resolve();
  };
}

/** Goes to the connection itself, so that plugins rewrite neither statements nor results. */
function sessionOn(connection: DatabaseConnection, family: Family, isTransaction: boolean): Session {
  const own = (connection as { [OWN_SESSION]?: Session })[OWN_SESSION];
  if (own) return own;

  const session: Session = {
    raw: false,
    async query(statement, read, hooks) {
      let { text } = statement;
      if (hooks) {
        const tag = `/* ${randomUUID()} */ `;
        const sideline = hooks.sideline ?? family.root;
        text = tag + text;
        hooks.onStart(sideline && cancelTagged(sideline, tag));
      }
      const { rows } = await connection.executeQuery<object>(compiled(text, flatValues(statement)));
      return rows.map((row, index) => read(Object.values(row) as Fields, index));
    },
    inTransaction: async () => isTransaction || probeTransaction(session),
    catchUp: () => (isTransaction ? execute(session, CATCH_UP) : undefined),
  };
  return session;
}

export function kyselyDriver(db: Kysely<unknown>): Driver {
  const executor = db.getExecutor();
  const family = families.get(executor.adapter) ?? {};
  families.set(executor.adapter, family);

  const driver: Driver = {
    shared: db.isTransaction,
    cancelsThroughPool: true,
    use: async (work) =>
      executor.provideConnection((connection) => work(sessionOn(connection, family, db.isTransaction))),
    async acceptsBinary() {
      family.onPg ??= await driver.use(async (session) => {
        const values = [{ chunks: [Buffer.from('pg')] }];
        const [echo] = await selectOne(session, ['$1::pg_catalog.text'], { values });
        return echo === 'pg';
      });
      return family.onPg;
    },
  };
  if (!db.isTransaction) family.root ??= driver;
  return driver;
}
