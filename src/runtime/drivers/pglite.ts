import { probeTransaction, queue, type Driver, type Fields, type Session } from './driver.js';
import { flatValues } from './pg-exchange.js';

export interface PGliteLike {
  query(text: string, values: unknown[], options: { rowMode: 'array' }): Promise<{ rows: Fields[] }>;
}

/** PGlite runs a statement on the caller's thread, so nothing can cancel one that has begun. */
export function pgliteDriver(db: PGliteLike): Driver {
  const session: Session = {
    raw: false,
    async query(statement, read) {
      const { rows } = await db.query(statement.text, flatValues(statement), { rowMode: 'array' });
      return rows.map((fields, index) => read(fields, index));
    },
    inTransaction: () => probeTransaction(session),
    catchUp: () => undefined,
  };
  const inTurn = queue();
  return {
    shared: true,
    acceptsBinary: () => false,
    use: (work) => inTurn(() => work(session)),
  };
}
