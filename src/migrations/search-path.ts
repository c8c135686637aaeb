import type { Connection } from '../database/connection.js';
import { failure } from '../diagnostics/diagnostic.js';
import { literal } from '../sql/quote.js';
import type { Migration } from './files.js';

/** The ledger belongs to the database, but a table that a file does not qualify lands wherever the search_path says. */

const BARE_TABLE = /^[ \t]*create\s+(?:unlogged\s+)?table\s+(?:if\s+not\s+exists\s+)?("[^"]+"|\w+)[\s(]/gim;
const ENOUGH = 20;

function bareTables(migrations: readonly Migration[]): string[] {
  const names: string[] = [];
  for (const { text } of migrations) {
    if (/search_path|set\s+schema/i.test(text)) continue;
    for (const [, name = ''] of text.matchAll(BARE_TABLE)) {
      if (names.push(name.startsWith('"') ? name.slice(1, -1) : name.toLowerCase()) === ENOUGH) return names;
    }
  }
  return names;
}

/** Refuses to speak of a history that was applied under another search_path, and so built another schema. */
export async function requireSameSchema(
  connection: Connection,
  applied: readonly Migration[],
): Promise<void> {
  const names = bareTables(applied);
  if (names.length === 0) return;
  const found = await connection.json<{
    schema: string;
    table: string;
    isVisible: boolean;
    path: string;
    source: string;
  }>(`
    select nspname as schema, relname as table, pg_catalog.pg_table_is_visible(c.oid) as "isVisible", setting as path, source
    from pg_catalog.pg_class c join pg_catalog.pg_namespace n on n.oid = relnamespace, pg_catalog.pg_settings
    where relname in (${names.map(literal).join(', ')}) and relkind in ('r', 'p') and name = 'search_path'`);
  const [first] = found;
  // A path that is set for the whole database is no choice of this deploy's.
  if (
    !first ||
    found.some(({ isVisible }) => isVisible) ||
    !/^(?:default|client|user|database user)$/.test(first.source)
  )
    return;
  const { schema, table, path } = first;
  const word = schema.replace(/\W/g, '\\$&');
  const isDeliberate = new RegExp(
    `(?:schema|search_path)\\b[^;]*\\b${word}\\b|\\b${word}"?\\."?${table.replace(/\W/g, '\\$&')}\\b`,
    'i',
  );
  if (applied.some(({ text }) => isDeliberate.test(text))) return;
  throw failure({
    code: 'other-schema',
    message: `the migrations were applied to the schema "${schema}", which is not on this connection's search_path (${path})`,
    notes: ['One database has one history, whatever the search_path.'],
    remedy: `Connect with "${schema}" on the search_path. For a second copy of the schema, use a second database.`,
  });
}
