import { existsSync, mkdirSync, realpathSync } from 'node:fs';
import { dirname, join, relative, resolve } from 'node:path';
import { ADVICE } from '../diagnostics/codes.js';
import type { Config, HostName } from '../dsl/config.js';
import { loadSettings } from '../hosts/index.js';
import { usesCamelCase, usualFolderIn } from '../hosts/kysely/project.js';
import { recogniseHost } from '../hosts/recognise.js';
import { configsIn, type ProjectOptions } from '../project/config.js';
import { declarationFiles } from '../project/files.js';
import { applyChanges, listFiles } from '../support/files.js';
import { valueLiteral } from '../support/literals.js';
import { explainingFiles } from './run.js';

export interface InitOptions extends ProjectOptions {
  /** The tool that owns the migrations, or `none`. Unless set, it is recognised by its files. */
  readonly host?: HostName | 'none' | undefined;
}

async function configFor(root: string, chosen: InitOptions['host']): Promise<string> {
  const host = chosen === 'none' ? undefined : (chosen ?? recogniseHost(root));
  const extension = (await import('../project/imports.js')).importExtensionIn(root);
  const config: Config = {
    ...(host && { host }),
    routines: 'routines',
    ...(!host && { migrations: 'migrations' }),
    generated: 'generated',
    ...(extension !== '.js' && { importExtension: extension }),
    ...((host === 'prisma' || host === 'drizzle') && { types: { timestamp: 'Date' } }),
    ...(host === 'kysely' && usesCamelCase(root, usualFolderIn(root) ?? root) && { casing: 'camel' }),
    checks: {
      'not-exported': 'error',
      ...Object.fromEntries(
        ADVICE.filter((code) => code !== 'shadowed-variable').map((code) => [code, 'warning']),
      ),
    },
  };
  return `import { defineConfig } from 'pg-routines';\n\nexport default defineConfig(${valueLiteral(config, '', true)});\n`;
}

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
export function init(
  options: InitOptions = {},
): Promise<{ readonly files: readonly string[]; readonly host?: HostName }> {
  return explainingFiles(async () => {
    const cwd = realpathSync(options.cwd ?? process.cwd());
    const config =
      options.config === undefined
        ? (configsIn(cwd)[0] ?? join(cwd, 'routines.config.ts'))
        : resolve(cwd, options.config);
    const written = existsSync(config)
      ? []
      : [{ path: config, content: await configFor(dirname(config), options.host) }];
    applyChanges(written);

    const settings = await loadSettings({ cwd, config });
    const isNew =
      declarationFiles(settings).length === 0 &&
      (written.length > 0 || listFiles(settings.migrations).length === 0);
    const first = isNew ? [{ path: join(settings.routines, 'greetings.ts'), content: FIRST_ROUTINE }] : [];
    applyChanges(first);
    const { routines, migrations, host } = settings;
    for (const folder of host ? [routines] : [routines, migrations]) mkdirSync(folder, { recursive: true });
    return { files: [...written, ...first].map(({ path }) => relative(cwd, path)), ...(host && { host }) };
  });
}
