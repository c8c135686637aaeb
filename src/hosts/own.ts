import { replacedBy } from '../migrations/directives.js';
import { readMigrations } from '../migrations/files.js';
import { strays } from '../migrations/ignored.js';
import { nextName } from '../migrations/naming.js';
import { sortBy } from '../support/collections.js';
import { asFile, writeSql } from './files.js';
import type { Layout } from './host.js';

/** A project without a host. */
export const own: Layout = {
  read: (settings) => readMigrations(settings.migrations),
  strays: (settings, migrations) => strays(settings.migrations, migrations),
  write(settings, migrations, edits) {
    // A name that a baseline has replaced is still in ledgers, so it is never used again.
    const used = migrations.flatMap((migration) => [migration, ...replacedBy(migration)]);
    let last = sortBy(used, ({ name }) => name).at(-1)?.name;
    const names = edits.added.map(({ words }) => (last = nextName(last, words, new Date())));
    return writeSql(
      edits,
      names.map((name) => asFile(settings.migrations, name)),
    );
  },
};
