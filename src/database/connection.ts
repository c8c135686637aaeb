import { Buffer } from 'node:buffer';
import pg from 'pg';
import { AS_TEXT } from '../runtime/drivers/pg-session.js';
import { isDriverError } from '../runtime/errors.js';

export type Row = readonly (string | null)[];

export interface QueryResult {
  readonly rows: unknown[];
  readonly rowCount: number | null;
}

export interface ResultColumn {
  readonly name: string;
  readonly typeOid: number;
  readonly typeModifier: number;
}

/** An error that the server sent. */
export interface ServerFault extends Error {
  readonly code: string;
  readonly detail?: string;
  readonly hint?: string;
  /** Counted in characters, from 1. */
  readonly position?: string;
  readonly internalPosition?: string;
  readonly internalQuery?: string;
  readonly where?: string;
  readonly routine?: string;
}

/** A statement failed, and the connection lives on. */
export function isFault(error: unknown, ...codes: string[]): error is ServerFault {
  return (
    isDriverError(error) &&
    (codes.length > 0 ? codes.includes(error.code) : !/^(?:08(?!P01)|57P|25P0[34])/.test(error.code))
  );
}

export function notesOf({ detail, hint }: ServerFault): string[] {
  return [detail && `Detail: ${detail}`, hint && `Hint: ${hint}`].filter((note) => typeof note === 'string');
}

interface CopyConnection {
  sendCopyFromChunk(chunk: Buffer): void;
  endCopyFrom(): void;
}

/** The tooling's connection. It speaks the simple protocol, which every pooler passes, and reads only text. */
export class Connection {
  private isRollingBack = false;
  /** Whether the socket has failed, or the other side has closed it. */
  isLost = false;
  onNotice: ((notice: { severity?: string | undefined; message?: string | undefined }) => void) | undefined;
  private isClosing = false;

  constructor(private readonly client: pg.Client) {
    const lose = (): void => void (this.isLost ||= !this.isClosing);
    client.on('error', lose).on('end', lose);
    client.on('notice', (notice) => this.onNotice?.(notice));
  }

  /** The backend's process ID, as given at the start. A pooler makes one up. */
  get announcedPid(): string {
    return String((this.client as { processID?: number }).processID);
  }

  /** Runs one statement or several, and returns the rows of them all. */
  async run(text: string): Promise<Row[]> {
    const result = await this.client.query({ text, rowMode: 'array', types: AS_TEXT });
    return [result].flat().flatMap(({ rows }) => rows);
  }

  /** Runs one statement for a user's code, which expects its rows as `pg` reads them. */
  objects(text: string): Promise<QueryResult> {
    return this.client.query(text);
  }

  async value(text: string): Promise<string | undefined> {
    return (await this.run(text)).at(-1)?.[0] ?? undefined;
  }

  /** The rows of a query, as objects with JSON's types. */
  async json<T>(query: string): Promise<T[]> {
    return JSON.parse(
      (await this.value(`select pg_catalog.json_agg(q) from (${query}) as q`)) ?? '[]',
    ) as T[];
  }

  /** Has the server analyse a statement without running it. */
  describe(text: string): Promise<ResultColumn[]> {
    let columns: ResultColumn[] = [];
    return this.submit(text, () => columns, {
      submit(connection: pg.Connection) {
        connection.stream.cork();
        connection.parse({ name: '', text, types: [] }, true);
        connection.describe({ type: 'S', name: '' }, true);
        connection.sync();
        connection.stream.uncork();
      },
      handleRowDescription({ fields }: { fields: pg.FieldDef[] }) {
        columns = fields.map(({ name, dataTypeID, dataTypeModifier }) => ({
          name,
          typeOid: dataTypeID,
          typeModifier: dataTypeModifier,
        }));
      },
    });
  }

  copy(text: string, data: string): Promise<void> {
    return this.submit(text, () => undefined, {
      handleCopyInResponse(connection: CopyConnection) {
        connection.sendCopyFromChunk(Buffer.from(data));
        connection.endCopyFrom();
      },
    });
  }

  /** Runs statements inside a transaction; if one fails, undoes them and returns the fault. */
  async attempt(text: string): Promise<ServerFault | undefined> {
    await this.run('savepoint attempt');
    try {
      await this.run(`${text}\n; release attempt`);
      return undefined;
    } catch (error) {
      if (!isFault(error)) throw error;
      await this.run('rollback to attempt; release attempt');
      return error;
    }
  }

  /** Does some work inside a transaction, and undoes it. `first` is a statement that begins it, and cannot fail. */
  async tentatively<T>(work: () => Promise<T>, first = ''): Promise<T> {
    await this.run(`savepoint tentative; ${first}`);
    try {
      return await work();
    } finally {
      if (!this.isLost) await this.run('rollback to tentative; release tentative');
    }
  }

  /** Does some work in a transaction that is never committed. It may be called again within that work. */
  async rolledBack<T>(work: () => Promise<T>): Promise<T> {
    if (this.isRollingBack) return this.tentatively(work);
    await this.run('begin');
    this.isRollingBack = true;
    try {
      return await work();
    } finally {
      this.isRollingBack = false;
      await this.rollback();
    }
  }

  /** If even this fails, the connection is gone and the server has rolled back. */
  async rollback(): Promise<void> {
    await this.run('rollback').catch(() => undefined);
  }

  async close(): Promise<void> {
    this.isClosing = true;
    await this.client.end().catch(() => undefined);
  }

  private submit<T>(text: string, result: () => T, overrides: object): Promise<T> {
    return new Promise((resolve, reject) => {
      const query = new pg.Query(text, (error) => (error ? reject(error) : resolve(result())));
      this.client.query(Object.assign(query, overrides));
    });
  }
}
