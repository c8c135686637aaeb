import type { Pool, PoolClient, QueryArrayResult } from 'pg';
import type { Fields, Session } from '../drivers/driver.js';
import { AS_TEXT, pgSession, survives } from '../drivers/pg-session.js';
import type { Row } from '../codecs/row.js';
import { Cursor } from './cursor.js';
import { ParameterEncoder } from './parameters.js';
import { ServerTypes, UNKNOWN, type ServerType } from './types.js';
import type { Values } from './values.js';

/** What all connections of one dialect have in common. */
export interface Shared {
  readonly pool: Pool;
  readonly values: Values;
  readonly builtInTypes: Map<number, ServerType>;
  readonly plainStatements: Set<string>;
}

export interface Result {
  readonly command: string;
  readonly rowCount: number | null;
  readonly rows: Row[];
}

type TextResult = QueryArrayResult<(string | null)[]>;

/** Kysely's connection keeps its client to itself, so this is how to ask one which it has. */
export const WHICH_CLIENT = '-- pg-routines: which client?';

/** A `pg` client as Kysely's own driver wants one, but converting values by the types that the server reports. */
export class TypedClient {
  private readonly types: ServerTypes;
  private readonly parameters: ParameterEncoder;
  private isBroken = false;
  /** Wrappers' statements by their text, while they pass through Kysely's connection and its log. */
  private readonly passing = new Map<string, () => Promise<void>>();

  constructor(
    private readonly client: PoolClient,
    private readonly shared: Shared,
  ) {
    this.types = new ServerTypes(() => this.ownSession(), shared.builtInTypes);
    this.parameters = new ParameterEncoder(client, this.types, shared.values, shared.plainStatements);
  }

  /** Kysely cancels a query by this. */
  get processID(): number | undefined {
    return (this.client as { processID?: number }).processID;
  }

  query(sql: string | Cursor, values: readonly unknown[] = []): Promise<Partial<Result>> | Cursor {
    if (sql instanceof Cursor) return sql.on((text, given) => this.run(text, given), this.ownSession());
    if (sql === WHICH_CLIENT) return Promise.resolve({ rows: [{ client: this }] });
    const runWrapper = this.passing.get(sql);
    return runWrapper ? runWrapper().then(() => ({})) : this.run(sql, values);
  }

  release(destroy = false): void {
    this.client.release(destroy || this.isBroken);
  }

  /** For wrappers, which go straight to the client and so get binary sets and cancel requests. */
  session(throughKysely: (sql: string, values: readonly unknown[]) => Promise<unknown>): Session {
    const session = this.ownSession();
    return {
      ...session,
      query: async (statement, read, hooks) => {
        const { text, values = [], queryParameters = [], before = [] } = statement;
        let rows: ReturnType<typeof read>[] | undefined;
        const sql = [...before, statement].map((each) => each.text).join('; ');
        this.passing.set(sql, async () => {
          const encode = (): Promise<unknown[]> =>
            this.parameters.encode(text, queryParameters, values.length);
          const sent =
            queryParameters.length > 0
              ? { ...statement, queryParameters: await this.checked(encode) }
              : statement;
          rows = await session.query(sent, read, hooks);
        });
        try {
          await throughKysely(sql, [
            ...before.flatMap((each) => each.values ?? []),
            ...values,
            ...queryParameters,
          ]);
        } finally {
          this.passing.delete(sql);
        }
        if (!rows)
          throw new Error("something between Kysely and RoutinesDialect rewrote a wrapper's statement");
        return rows;
      },
    };
  }

  private ownSession(): Session {
    const discard = (): void => void (this.isBroken = true);
    return pgSession(this.client, { pool: this.shared.pool, onDoubt: discard, discard });
  }

  /** A connection that is lost, or may still be at work, does not go back to the pool. */
  private async checked<T>(work: () => Promise<T>): Promise<T> {
    try {
      return await work();
    } catch (error) {
      if (!(error instanceof TypeError) && !(await survives(this.client, error))) this.isBroken = true;
      throw error;
    }
  }

  private async run(text: string, given: readonly unknown[]): Promise<Result> {
    const results = await this.checked(() =>
      this.parameters.send<TextResult | TextResult[]>(text, given, (values) =>
        this.client.query({ text, values, rowMode: 'array', types: AS_TEXT }),
      ),
    );
    const { command = '', rowCount = null, fields = [], rows = [] } = [results].flat().at(-1) ?? {};
    if (rows.length === 0) return { command, rowCount, rows: [] };
    const types = await this.types.resolve(fields.map(({ dataTypeID }) => dataTypeID));
    const read = this.shared.values.rowParser(fields.map(({ name }, i) => [name, types[i] ?? UNKNOWN]));
    return { command, rowCount, rows: rows.map((row: Fields) => read(row)) };
  }
}
