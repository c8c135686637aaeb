import type { Catalog } from '../objects/catalog.js';
import { statementsOf, type ParsedMigration } from '../migrations/parse.js';
import { subjectOf } from '../sql/subjects.js';
import { showName } from '../sql/names.js';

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
    const isExposed = (key: string): boolean =>
      /^(?:view|trigger) /.test(key) &&
      objects.get(key)?.uses.some(({ name }) => changed.has(showName(name))) === true;
    return claims.map(({ key }) => key).filter(isExposed);
  });
}
