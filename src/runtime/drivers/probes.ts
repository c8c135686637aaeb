import { Buffer } from 'node:buffer';
import { randomUUID } from 'node:crypto';
import { selectOne, type Driver, type QueryHooks, type Session, type Statement, type Use } from './driver.js';

/** What plain SQL can do for a client that tells us little. */

/** A local setting outlives its statement only inside a transaction. */
export async function probeTransaction(session: Session): Promise<boolean> {
  const isFinal = true;
  await selectOne(session, [`pg_catalog.set_config('pg_routines.probe', 'on', true)`], { isFinal });
  const [probe] = await selectOne(session, [`pg_catalog.current_setting('pg_routines.probe', true)`], {
    isFinal,
  });
  return probe === 'on';
}

/** What is known of a client, and holds for each of its connections. */
export interface Traits {
  acceptsBinary?: boolean | undefined;
}

/** A client may turn a Buffer into text, in either of two ways. The first probe is one that none can fail. */
export function probeBinary(traits: Traits, use: Use): boolean | Promise<boolean> {
  return (
    traits.acceptsBinary ??
    use(async (session) => {
      const values = [{ chunks: [Buffer.from('1234')] }];
      const echo = async (type: string): Promise<unknown> =>
        (await selectOne(session, [`$1::pg_catalog.${type}`], { values }))[0];
      traits.acceptsBinary = (await echo('text')) === '1234' && (await echo('int4')) === String(0x31323334);
      return traits.acceptsBinary;
    })
  );
}

const CANCEL_TAGGED = `(select pg_catalog.count(pg_catalog.pg_cancel_backend(pid)) from pg_catalog.pg_stat_activity
  where state = 'active' and pg_catalog.strpos(query, $1::pg_catalog.text) > 0 and pid <> pg_catalog.pg_backend_pid())`;

/** Where the connection's identity is hidden, the statement carries a tag by which another connection finds it. */
export function tagged(statement: Statement, hooks: QueryHooks, pool: Driver | undefined): Statement {
  const tag = `/* ${randomUUID()} */`;
  const cancelVia = hooks.cancelVia ?? pool;
  hooks.onStart(
    cancelVia &&
      (() => {
        // Not awaited: the pool may have no connection to spare until the statement is over.
        cancelVia
          .use((session) => selectOne(session, [CANCEL_TAGGED], { values: [tag] }))
          .catch(() => hooks.onStart(undefined));
        return Promise.resolve();
      }),
  );
  const mark = <T extends Statement>(each: T): T => ({ ...each, text: `${tag} ${each.text}` });
  return { ...mark(statement), before: statement.before?.map(mark) };
}
