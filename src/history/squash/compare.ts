import { snapshotCatalog } from '../../catalog/read.js';
import { Connection } from '../../database/connection.js';
import type { Catalog } from '../../objects/catalog.js';
import { kindOf } from '../../objects/index.js';
import { literal, qualified } from '../../sql/quote.js';
import { equal } from '../../support/collections.js';

/** What a history builds, for comparing it with its baseline. */
export interface Built {
  readonly catalog: Catalog;
  readonly rowCounts: ReadonlyMap<string, string | undefined>;
}

export async function readBuilt(connection: Connection): Promise<Built> {
  const catalog = await snapshotCatalog(connection);
  const rowCounts = new Map<string, string | undefined>();
  for (const [key, { kind, name }] of catalog.relations) {
    if (kind !== 'table') continue;
    // A foreign table has no server to ask here.
    const isStored = await connection.value(
      `select 1 from pg_catalog.pg_class where oid = ${literal(qualified(name))}::pg_catalog.regclass and relkind <> 'f'`,
    );
    if (isStored)
      rowCounts.set(key, await connection.value(`select pg_catalog.count(*) from ${qualified(name)}`));
  }
  return { catalog, rowCounts };
}

/** The first thing that is not the same in both. */
export function firstDifference(a: Built, b: Built): string | undefined {
  const facts = ({ catalog, rowCounts }: Built): Map<string, unknown> =>
    new Map<string, unknown>([
      ...[...catalog.objects].map(
        ([key, { owner, definition }]) =>
          [key, [owner, kindOf(definition).changes.withoutPrinted(definition)]] as const,
      ),
      ...[...catalog.relations].map(([name, relation]) => [`${relation.kind} ${name}`, relation] as const),
      ...[...catalog.securedTables].map((name) => [`the row security of ${name}`, true] as const),
      ...[...rowCounts].map(([name, rows]) => [`the rows of ${name}`, rows] as const),
    ]);
  const [ours, theirs] = [facts(a), facts(b)];
  return [...new Set([...ours.keys(), ...theirs.keys()])].find(
    (key) => !equal(ours.get(key), theirs.get(key)),
  );
}
