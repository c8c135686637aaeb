import { takeCursorName } from '../calls/cursors.js';
import type { Row } from '../codecs/row.js';
import { execute, type Session } from '../drivers/driver.js';
import { begin, commit, rollBack } from '../drivers/transaction.js';

type Run = (text: string, values: readonly unknown[]) => Promise<{ rows: Row[] }>;

const IS_QUERY = /^(?:\s|\(|--.*|\/\*[^]*?\*\/)*(?:select|values|table|with)\b/i;
const WRITES = /\b(?:(?:insert|merge)\s+into|delete\s+from|update\s[^]*?\sset)\s/i;

/** What Kysely's driver streams through, in place of pg-cursor, whose rows could not be converted by type. */
export class Cursor {
  private steps: AsyncGenerator<Row[], void> | undefined;
  private start: ((size: number) => AsyncGenerator<Row[], void>) | undefined;

  constructor(
    private readonly sql: string,
    private readonly values: readonly unknown[],
  ) {}

  on(run: Run, session: Session): this {
    const canDeclare = IS_QUERY.test(this.sql) && !WRITES.test(this.sql);
    this.start = (size) => (canDeclare ? this.fetching(run, session, size) : this.slicing(run, size));
    return this;
  }

  async read(size: number): Promise<Row[]> {
    if (!Number.isInteger(size) || size < 1) throw new Error('chunkSize must be a positive integer');
    return (await (this.steps ??= this.start?.(size))?.next())?.value ?? [];
  }

  async close(): Promise<void> {
    await this.steps?.return();
  }

  private async *fetching(run: Run, session: Session, size: number): AsyncGenerator<Row[], void> {
    const name = takeCursorName().name;
    const isOurs = !(await session.inTransaction());
    let end = (): Promise<void> => (isOurs ? commit(session) : execute(session, `close ${name}`));
    if (isOurs) await begin(session);
    try {
      await run(`declare ${name} no scroll cursor for ${this.sql}`, this.values);
      for (;;) yield (await run(`fetch ${size} from ${name}`, [])).rows;
    } catch (error) {
      end = async () => (isOurs ? rollBack(session) : undefined);
      throw error;
    } finally {
      await end();
    }
  }

  /** No cursor can be declared for a statement that writes. The server would run it to its end first anyway. */
  private async *slicing(run: Run, size: number): AsyncGenerator<Row[], void> {
    const { rows } = await run(this.sql, this.values);
    for (let at = 0; at < rows.length; at += size) yield rows.slice(at, at + size);
  }
}
