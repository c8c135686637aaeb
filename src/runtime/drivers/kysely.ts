import { setTimeout as sleep } from 'node:timers/promises';
import type { CompiledQuery, DatabaseConnection, Kysely, RootOperationNode } from 'kysely';
import { isDriverError } from '../errors.js';
import { CATCH_UP, execute, flatValues, type Driver, type Fields, type Session, type Use } from './driver.js';
import { isBound } from './kysely-binding.js';
import { probeBinary, probeTransaction, tagged, type Traits } from './probes.js';
import { sharedDriver } from './shared.js';
import { rollBack } from './transaction.js';

/** A connection of our own dialect has this key, under which it offers a session on its `pg` client. */
export const OWN_SESSION: unique symbol = Symbol.for('pg-routines.session');

/** What is known of one Kysely instance and all that derives from it, which share a dialect adapter. */
interface Family extends Traits {
  /** A member that draws on the pool, and so can reach a second connection. */
  root?: Driver | undefined;
}

const families = new WeakMap<object, Family>();

export function compiled(sql: string, parameters: readonly unknown[] = []): CompiledQuery {
  const query = { kind: 'RawNode', sqlFragments: [sql], parameters: [] } as const;
  return { sql, parameters, query, queryId: { queryId: 'pg-routines' } };
}

/** Goes to the connection itself, so that plugins rewrite neither statements nor results. */
function sessionOn(connection: DatabaseConnection, family: Family, isTransaction: boolean): Session {
  const own = (connection as { [OWN_SESSION]?: () => Session })[OWN_SESSION];
  if (own) return own();

  const session: Session = {
    raw: false,
    cancelsThroughPool: () => true,
    async query(statement, read, hooks) {
      const { text } = hooks ? tagged(statement, hooks, family.root) : statement;
      const { rows } = await connection.executeQuery<object>(compiled(text, flatValues(statement)));
      return rows.map((row, index) => read(Object.values(row) as Fields, index));
    },
    inTransaction: async () => isTransaction || probeTransaction(session),
    catchUp: () => (isTransaction ? execute(session, CATCH_UP) : undefined),
  };
  return session;
}

/** Kysely's own transaction, which discards a connection that it cannot roll back. */
async function transactionOn<T>(bound: Kysely<unknown>, work: (inside: Driver) => Promise<T>): Promise<T> {
  let attempt: Promise<T> | undefined;
  try {
    return await bound.transaction().execute((trx) => (attempt = work(kyselyDriver(trx))));
  } catch (error) {
    // Kysely does not roll back after a BEGIN that it stopped waiting for, and which may still take effect.
    if (!attempt) await kyselyDriver(bound).use(rollBack);
    // It also reports a failed rollback in place of the failure that led to it.
    await attempt;
    throw error;
  }
}

/** The server hangs up just after a fatal error. Until `pg` has seen that, its pool would lend the connection again. */
async function afterHangUp(error: unknown): Promise<never> {
  const cause = (error as Partial<Error> | undefined)?.cause ?? error;
  if (isDriverError(cause) && cause.severity !== 'ERROR') await sleep(50);
  throw error;
}

export function kyselyDriver(db: Kysely<unknown>): Driver {
  const executor = db.getExecutor();
  const family = families.get(executor.adapter) ?? {};
  families.set(executor.adapter, family);

  const lend: Use = async (work) =>
    executor.provideConnection((connection) => work(sessionOn(connection, family, db.isTransaction)));
  const shared = sharedDriver({ use: lend, traits: family, transaction: (work) => transactionOn(db, work) });
  const compile: Driver['compile'] = (node) =>
    executor.compileQuery(node as RootOperationNode, { queryId: 'pg-routines' });
  if (db.isTransaction) return { ...shared, compile };

  let kind: 'bound' | 'pool' | undefined;
  async function identify(): Promise<typeof kind> {
    kind ??= (await isBound(db)) ? 'bound' : 'pool';
    if (kind === 'pool') family.root = driver;
    else if (family.root === driver) family.root = undefined;
    return kind;
  }

  const driver: Driver = {
    use(work) {
      if (kind === 'bound') return shared.use(work);
      let isAtOnce = true;
      const result = lend((session) => {
        if (!isAtOnce) family.root ??= driver;
        return work(session);
      });
      isAtOnce = false;
      return result.catch(afterHangUp);
    },
    async transaction(work, options) {
      if ((await identify()) === 'bound') return shared.transaction(work, options);
      options.onAlone?.();
      return db.connection().execute((bound) => (options.onLent(), transactionOn(bound, work)));
    },
    acceptsBinary: () => probeBinary(family, driver.use),
    prepareToCancel: identify,
    compile,
  };
  return driver;
}
