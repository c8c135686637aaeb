import { readMigrations } from '../migrations/files.js';
import { strays } from '../migrations/ignored.js';
import { nextName, takenNames } from '../migrations/naming.js';
import { compare } from '../support/collections.js';
import { asFile, writeSql } from './files.js';
import type { Layout } from './host.js';

/** A project without a host. */
export const own: Layout = {
  read: (settings) => readMigrations(settings.migrations),
  strays: (settings, migrations) => strays(settings.migrations, migrations),
  write(settings, migrations, edits) {
    let last = takenNames(migrations).sort(compare).at(-1);
    const names = edits.added.map(({ words }) => (last = nextName(last, words, new Date())));
    return writeSql(
      edits,
      names.map((name) => asFile(settings.migrations, name)),
    );
  },
};
