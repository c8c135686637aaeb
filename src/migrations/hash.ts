import { statementsOf, type ParsedMigration } from './parse.js';
import { digest } from '../sql/names.js';
import type { Statement } from '../sql/script.js';
import { memoised } from '../support/collections.js';

/** Hashes of the hand-written migrations. */
export interface HistoryHash {
  readonly whole: string;
  /** Leaves out statements that cannot break any SQL unless the catalog shows it. */
  readonly unseen: string;
}

const ADDS = /^(?:create\s+(?:unlogged\s+|unique\s+)?(?:table|index)|alter\s+table|comment|grant|insert)\s/i;

const onlyAdds = ({ text }: Statement): boolean =>
  ADDS.test(text) && !/\b(?:drop|rename|set\s+schema|inherits?|partition)\b/i.test(text);

const unseenIn = memoised((migration: ParsedMigration): string => {
  if (migration.hosted?.program) return migration.checksum;
  const statements = statementsOf(migration).filter((statement) => !onlyAdds(statement));
  return statements.length > 0 ? digest(statements.map(({ text }) => text).join(';')) : '';
});

export function historyHash(migrations: readonly ParsedMigration[]): HistoryHash {
  const written = migrations.filter(({ generatedAfter }) => generatedAfter === undefined);
  return {
    whole: digest(written.map(({ checksum }) => checksum).join()),
    unseen: digest(written.map(unseenIn).join('')),
  };
}
