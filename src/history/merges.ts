import { statementsOf, type ParsedMigration } from '../migrations/parse.js';
import type { Catalog } from '../objects/catalog.js';
import { belongsToTable } from '../objects/index.js';
import { showName } from '../sql/names.js';
import { subjectOf } from '../sql/subjects.js';

/** Whether a generated file has had others merged in before it, and nothing has been generated since. */
export function isNewlyMerged(migrations: readonly ParsedMigration[], index: number): boolean {
  const isDisplaced = ({ generatedAfter }: ParsedMigration, at: number): boolean =>
    generatedAfter === undefined || generatedAfter < at;
  return (
    migrations[index]?.generatedAfter !== undefined &&
    migrations.every((migration, at) => at < index || isDisplaced(migration, at))
  );
}

/**
 * A database may have run such a file before the ones that now precede it. If they alter or rebuild what its views
 * and triggers stand on, those come out otherwise there than in the shadow, and so must be written out once more.
 */
export function restatedAfterMerge(migrations: readonly ParsedMigration[], { objects }: Catalog): string[] {
  const settled = migrations.findLastIndex(
    ({ generatedAfter }, at) => generatedAfter !== undefined && generatedAfter >= at,
  );
  return migrations.flatMap(({ generatedAfter, claims }, index) => {
    if (index <= settled || generatedAfter === undefined) return [];
    const statements = migrations.slice(generatedAfter, index).flatMap(statementsOf);
    const changed = new Set(
      statements.filter(({ verb }) => verb !== 'create').map((statement) => subjectOf(statement)?.name),
    );
    const isExposed = (key: string): boolean => {
      const { definition, uses = [] } = objects.get(key) ?? {};
      const standsOnTables =
        definition !== undefined && ('query' in definition || belongsToTable(definition));
      return standsOnTables && uses.some(({ name }) => changed.has(showName(name)));
    };
    return claims.map(({ key }) => key).filter(isExposed);
  });
}
