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

/** Another driver may turn a Buffer into text, in either of two ways. The first probe is one that none can fail. */
async function sendsBinary(session: Session): Promise<boolean> {
  const echo = async (type: string): Promise<unknown> =>
    (
      await selectOne(session, [`$1::pg_catalog.${type}`], { values: [{ chunks: [Buffer.from('1234')] }] })
    )[0];
  return (await echo('text')) === '1234' && (await echo('int4')) === String(0x31323334);
}

export function kyselyDriver(db: Kysely<unknown>): Driver {
  const executor = db.getExecutor();
  const family = families.get(executor.adapter) ?? {};
  families.set(executor.adapter, family);

  let isBound: boolean | undefined = db.isTransaction || undefined;

  const driver: Driver = {
    get shared() {
      return isBound === true;
    },
    cancelsThroughPool: true,
    async use(work) {
      // Only an instance from `connection()` has its connection at hand, and so lends it at once.
      let isAtOnce = true;
      const result = executor.provideConnection((connection) => {
        isBound ||= isAtOnce;
        if (!isBound) family.root = driver;
        return work(sessionOn(connection, family, db.isTransaction));
      });
      isAtOnce = false;
      return result;
    },
    settle: async () => (isBound === undefined ? driver.use(() => Promise.resolve()) : undefined),
    acceptsBinary: () =>
      family.onPg ?? driver.use(async (session) => (family.onPg = await sendsBinary(session))),
  };
  return driver;
}
