import { withNeutralOutput } from '../catalog/read.js';
import { isFault, type Connection } from '../database/connection.js';
import { literal } from '../sql/quote.js';

/**
 * Puts back the rows and the sequences of a test database, which is much quicker than making another.
 * PostgreSQL writes a changed row anew, so a sum over where the rows are tells whether a table has changed.
 */

const SUM = `pg_catalog.sum(pg_catalog.hashtid(ctid) # pg_catalog.hashtext(xmin::pg_catalog.text))`;

const USERS = `oid >= 16384 and relpersistence <> 't'`;

/** Statistics change by themselves, and a session's first temporary table leaves a schema behind. */
const CATALOGS = `
  select format('select ${SUM} from %s', oid::regclass) || case relname
    when 'pg_namespace' then ' where nspname !~ ''^pg_'''
    when 'pg_db_role_setting' then ' where setdatabase = (select oid from pg_database where datname = current_database())' else '' end
  from pg_class
  where relnamespace = 'pg_catalog'::regnamespace and relkind = 'r' and has_table_privilege(oid, 'select')
    and (not relisshared or relname = 'pg_db_role_setting') and relname !~ '^pg_statistic(_ext_data)?$'`;

const USED_TABLES = `select oid::pg_catalog.int8 from pg_catalog.pg_class
  where ${USERS} and relkind in ('r', 'm') and pg_catalog.pg_relation_size(oid) > 0`;

/** These would fire while the rows are put back. */
const FIRES_ALWAYS = `select exists (select from pg_trigger where tgenabled in ('A', 'R'))
  or exists (select from pg_rewrite where ev_enabled in ('A', 'R'))`;

interface Table {
  readonly name: string;
  /** The statement that puts its rows in, if it had any. */
  insert?: string;
  sum: string;
}

export class Rewinder {
  private constructor(
    private readonly schemaQuery: string,
    private readonly schema: string | undefined,
    private readonly tables: ReadonlyMap<string, Table>,
    private readonly sequences: string,
  ) {}

  /** Notes the database as it is. Nothing if it could not be put back so. */
  static async of(connection: Connection): Promise<Rewinder | undefined> {
    const noting = (): Promise<Rewinder | undefined> =>
      withNeutralOutput(connection, async () => {
        if ((await connection.value(FIRES_ALWAYS)) === 't') return undefined;
        await connection.run('set local row_security = off');
        const sums = (await connection.run(CATALOGS)).map(([query]) => `(${query ?? ''})`);
        const schemaQuery = `select array[${sums.join()}]`;
        const [tables, sequences] = [await readTables(connection), await readSequences(connection)];
        return new Rewinder(schemaQuery, await connection.value(schemaQuery), tables, sequences);
      });
    return connection.rolledBack(noting).catch(ifRefused(undefined));
  }

  /** False if more than rows have changed, or if the user may not switch off triggers. */
  async rewind(connection: Connection): Promise<boolean> {
    try {
      await connection.run(`begin; set local session_replication_role = replica; set local row_security = off;
        set local search_path = ''; set local lock_timeout = '5s'; set local synchronous_commit = off`);
      if ((await connection.value(this.schemaQuery)) !== this.schema) return false;
      const used = (await connection.run(USED_TABLES)).flatMap(([oid]) => this.tables.get(oid ?? '') ?? []);
      const sums = await sumsOf(connection, used);
      const changed = used.filter(({ sum }, i) => sum !== sums[i]);
      const statements = changed.flatMap(({ name, insert }) => [`delete from only ${name}`, insert ?? '']);
      await connection.run([...statements, this.sequences].join(';'));
      const after = await sumsOf(connection, changed);
      await connection.run('commit');
      for (const [i, table] of changed.entries()) table.sum = after[i] ?? '';
      return true;
    } catch (error) {
      return ifRefused(false)(error);
    } finally {
      await connection.rollback();
    }
  }
}

const ifRefused =
  <T>(result: T) =>
  (error: unknown): T => {
    if (isFault(error)) return result;
    throw error;
  };

async function sumsOf(connection: Connection, tables: readonly Table[]): Promise<string[]> {
  const rows = await connection.run(tables.map(({ name }) => `select ${SUM} from only ${name}`).join(';'));
  return rows.map(([sum]) => sum ?? '');
}

async function readTables(connection: Connection): Promise<Map<string, Table>> {
  const rows = await connection.run(`
    select c.oid::int8, c.oid::regclass, pg_relation_size(c.oid) > 0 and relispopulated,
      (select string_agg(quote_ident(attname), ', ') from pg_attribute where attrelid = c.oid and attnum > 0 and not attisdropped and attgenerated = '')
    from pg_class c where ${USERS} and relkind in ('r', 'm')`);
  const tables = new Map<string, Table>();
  for (const [oid, found, isUsed, columns] of rows) {
    const table: Table = { name: found ?? '', sum: '' };
    tables.set(oid ?? '', table);
    const data =
      isUsed === 't' &&
      (await connection.value(`select array_agg((r.*)::${table.name}) from only ${table.name} as r`));
    if (!data) continue;
    table.insert = `insert into ${table.name} (${columns ?? ''}) overriding system value
      select ${columns ?? ''} from pg_catalog.unnest(${literal(data)}::${table.name}[])`;
    [table.sum = ''] = await sumsOf(connection, [table]);
  }
  return tables;
}

/** A statement that sets them all as they are now. */
async function readSequences(connection: Connection): Promise<string> {
  const names = await connection.run(
    `select oid::int8, oid::regclass from pg_class where ${USERS} and relkind = 'S'`,
  );
  const states = await connection.run(
    names
      .map(
        ([oid, name]) => `select format('(${oid ?? ''}, %s, %L)', last_value, is_called) from ${name ?? ''}`,
      )
      .join(';'),
  );
  return states.length === 0
    ? ''
    : `select pg_catalog.count(pg_catalog.setval(s::pg_catalog.oid, n, called::pg_catalog.bool)) from (values ${states.join()}) as v (s, n, called)`;
}
