import type { ParsedMigration } from '../migrations/parse.js';
import { digest } from '../sql/names.js';

/** What bodies can see of the hand-written migrations, beyond what the catalog shows. */
export function historyHash(migrations: readonly ParsedMigration[]): string {
  return digest(
    migrations
      .flatMap(({ generatedAfter, checksum }) => (generatedAfter === undefined ? [checksum] : []))
      .join(),
  );
}
