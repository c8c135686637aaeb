import { createHash } from 'node:crypto';
import { readFileSync } from 'node:fs';
import type { Connection } from '../database/connection.js';
import type { Migration } from '../migrations/files.js';
import type { LedgerEntry } from '../migrations/ledger.js';
import type { Settings } from '../project/config.js';
import { ident, literal, qualified } from '../sql/quote.js';
import { withLf } from '../support/files.js';
import type { HostLedger, LedgerRow, Recorded } from './host.js';

/** Reads a host's record of what it has applied, in the terms of our own ledger. */

const sha256 = (text: string): string => createHash('sha256').update(text, 'latin1').digest('hex');

export const fileHash = ({ path }: Migration): string => sha256(readFileSync(path, 'latin1'));

/** Whichever line ends the file was checked out with, then or now. */
export function hasHash({ path }: Migration, hash: unknown): boolean {
  const bytes = readFileSync(path, 'latin1');
  return [bytes, withLf(bytes), withLf(bytes).replaceAll('\n', '\r\n')].some((each) => sha256(each) === hash);
}

interface Table {
  readonly schema: string;
  readonly name: string;
  readonly isUsual: boolean;
}

function tablesLike(
  connection: Connection,
  { table: [schema, name], columns, optional = [] }: HostLedger,
): Promise<Table[]> {
  const array = (names: readonly string[]): string => `array[${names.map(literal).join(', ')}]::name[]`;
  const required = Object.keys(columns).filter((column) => !optional.includes(column));
  return connection.json<Table>(`
    select * from (
      select nspname as schema, relname as name, c.oid, relname = ${literal(name)} and
        ${schema ? `nspname = ${literal(schema)}` : 'pg_catalog.pg_table_is_visible(c.oid)'} as "isUsual"
      from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = relnamespace, lateral (
        select pg_catalog.array_agg(attname) as names from pg_catalog.pg_attribute
        where attrelid = c.oid and attnum > 0 and not attisdropped) as a
      where relkind = 'r' and names @> ${array(required)} and names <@ ${array([...required, ...optional])}
    ) as found
    where "isUsual" or (pg_catalog.has_table_privilege(oid, 'select') and pg_catalog.has_schema_privilege(schema, 'usage'))
    order by "isUsual" desc, schema, name`);
}

export interface HostRecord {
  readonly entries: readonly LedgerEntry[];
  /** Pending migrations that the host will never run. */
  readonly skipped: readonly Migration[];
}

/** More than any history has. A table of the user's may happen to have the same columns. */
const MOST_ROWS = 100_000;

/** Of the tables that could be the ledger: the first that knows one of the migrations, or else the usual one. */
export async function readHostLedger(
  connection: Connection,
  ledger: HostLedger,
  migrations: readonly Migration[],
  settings: Settings,
): Promise<HostRecord> {
  const files = new Map(migrations.map((migration) => [migration.name, migration]));
  let [rows, recorded]: [LedgerRow[], Recorded[]] = [[], []];
  for (const { schema, name, isUsual } of await tablesLike(connection, ledger)) {
    const found = await connection.json<LedgerRow>(
      `select * from ${qualified([schema, name])} limit ${MOST_ROWS}`,
    );
    const read = ledger.read(found, migrations, settings);
    const isOurs = read.some((entry) => files.has(entry.name));
    if (isOurs || isUsual) [rows, recorded] = [found, read];
    if (isOurs) break;
  }
  const names = new Set(recorded.map(({ name }) => name));
  return {
    entries: recorded.map(({ name, appliedAt, isEdited, hasFailed }) => ({
      name,
      checksum: isEdited ? '' : (files.get(name)?.checksum ?? ''),
      state: hasFailed ? 'failed' : 'applied',
      appliedAt,
      stepsDone: null,
      stepsChecksum: null,
      error: null,
    })),
    skipped:
      ledger.skips?.(
        rows,
        migrations.filter(({ name }) => !names.has(name)),
        settings,
      ) ?? [],
  };
}

/** Statements that make a database which we have built look to the host as if it had done so. */
export function recordForHost(
  ledger: HostLedger,
  migrations: readonly Migration[],
  settings: Settings,
  replaces: boolean,
): string {
  const [schema, name] = ledger.table;
  const table = schema ? qualified(ledger.table) : ident(name);
  const definitions = Object.entries(ledger.columns).map(
    ([column, definition]) => `${ident(column)} ${definition}`,
  );
  const rows = ledger.rowsFor(migrations, settings);
  const given = Object.keys(rows[0] ?? {})
    .map(ident)
    .join(', ');
  return [
    ...(schema ? [`create schema if not exists ${ident(schema)}`] : []),
    `create table if not exists ${table} (${definitions.join(', ')})`,
    ...(replaces ? [`delete from ${table}`] : []),
    ...(given
      ? [
          `insert into ${table} (${given}) select ${given} from pg_catalog.json_populate_recordset(null::${table}, ${literal(JSON.stringify(rows))})`,
        ]
      : []),
  ].join('; ');
}
