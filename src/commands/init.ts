import { existsSync, mkdirSync, realpathSync } from 'node:fs';
import { join, relative, resolve } from 'node:path';
import { configsIn, loadSettings, type ProjectOptions } from '../project/config.js';
import { declarationFiles } from '../project/files.js';
import { applyChanges, listFiles } from '../support/files.js';
import { explainingFiles } from './run.js';

const CONFIG = `import { defineConfig } from 'pg-routines';

export default defineConfig({
  routines: 'routines',
  migrations: 'migrations',
  generated: 'generated',
});
`;

const FIRST_ROUTINE = `import { fn, rowType, sql, t } from 'pg-routines';

export const person = rowType('person', { name: t.text(), title: t.text().nullable() });

/** Greets each of a set of people. */
export const greet = fn('greet', {
  args: { people: t.table(person), greeting: t.text().default('Hello') },
  returns: t.table({ message: t.text() }),
  volatility: 'stable',
  body: sql\`
    select concat_ws(' ', greeting || ',', p.title, p.name) as message
    from unnest(people) p\`,
});
`;

/**
 * Writes a config, the folders and a first routine, but none of them where there is one already.
 *
 * @example
 * const { files } = await init({ cwd: 'packages/db' });
 */
export function init(options: ProjectOptions = {}): Promise<{ readonly files: readonly string[] }> {
  return explainingFiles(async () => {
    const cwd = realpathSync(options.cwd ?? process.cwd());
    const config =
      options.config === undefined
        ? (configsIn(cwd)[0] ?? join(cwd, 'routines.config.ts'))
        : resolve(cwd, options.config);
    const written = existsSync(config) ? [] : [{ path: config, content: CONFIG }];
    applyChanges(written);

    const settings = await loadSettings({ cwd, config });
    const isNew =
      declarationFiles(settings).length === 0 &&
      (written.length > 0 || listFiles(settings.migrations).length === 0);
    const first = isNew ? [{ path: join(settings.routines, 'greetings.ts'), content: FIRST_ROUTINE }] : [];
    applyChanges(first);
    for (const folder of [settings.routines, settings.migrations]) mkdirSync(folder, { recursive: true });
    return { files: [...written, ...first].map(({ path }) => relative(cwd, path)) };
  });
}
