import type { Notice } from '../call-types.js';
import { flatValues, isBinary, type Driver, type Fields, type Session } from './driver.js';
import { probeTransaction } from './probes.js';
import { sharedDriver } from './shared.js';

type Listener = (notice: Partial<Notice>) => void;

export interface PGliteLike {
  query(
    text: string,
    values: unknown[],
    options: { rowMode: 'array'; onNotice: Listener | undefined; serializers: object },
  ): Promise<{ rows: Fields[] }>;
  /** A PGlite has this, and one of its transactions does not. */
  transaction?<T>(work: (transaction: PGliteLike) => Promise<T>): Promise<T>;
}

/** PGlite runs a statement on the caller's thread, so nothing can cancel one that has begun. */
/** PGlite sends bytes as they are, if no serializer makes text of them first. */
const AS_GIVEN = new Proxy({}, { get: () => (value: unknown) => value });

export function pgliteDriver(db: PGliteLike): Driver {
  let onNotice: Listener | undefined;
  const session: Session = {
    raw: false,
    async query(statement, read) {
      const { rows } = await db.query(statement.text, flatValues(statement), {
        rowMode: 'array',
        onNotice,
        serializers: statement.values?.some(isBinary) ? AS_GIVEN : {},
      });
      return rows.map((fields, index) => read(fields, index));
    },
    inTransaction: () => probeTransaction(session),
    catchUp: () => undefined,
    listen: (listener) => ((onNotice = listener), () => (onNotice = undefined)),
    isDirect: () => Promise.resolve(true),
  };
  const transaction = db.transaction?.bind(db);
  return sharedDriver({
    use: (work) => work(session),
    traits: { acceptsBinary: true },
    transaction: transaction && ((work) => transaction((inside) => work(pgliteDriver(inside)))),
  });
}
