import { withDatabase } from '../database/open.js';
import { parseTarget } from '../database/target.js';
import { failure } from '../diagnostics/diagnostic.js';
import { suggest } from '../diagnostics/words.js';
import { readHistory } from '../hosts/index.js';
import type { Catalog } from '../objects/catalog.js';
import type { Description } from '../objects/description.js';
import type { Lowered } from '../objects/lowering.js';
import type { ProjectOptions, Settings } from '../project/config.js';
import { inProject, type ProgressOptions } from './run.js';

export interface DescribeOptions extends ProjectOptions, ProgressOptions {
  /** A SQL name, with or without its schema, or the name of an export. Everything unless set. */
  readonly name?: string | undefined;
  /** Describes this database, in place of the declarations. */
  readonly url?: string | undefined;
}

async function survey(
  settings: Settings,
  { url, onProgress = () => undefined }: DescribeOptions,
): Promise<{ catalog: Catalog; lowered: ReadonlyMap<string, Lowered> }> {
  if (url !== undefined) {
    const { snapshotCatalog } = await import('../catalog/read.js');
    const scripts = (await readHistory(settings)).map(({ text }) => text);
    return {
      catalog: await withDatabase(
        parseTarget(url, settings.cwd),
        { scripts, readOnly: true },
        ({ connection }) => snapshotCatalog(connection),
      ),
      lowered: new Map(),
    };
  }
  const { withLoaded } = await import('../generate/load.js');
  const { catalog, desired } = await withLoaded(
    settings,
    onProgress,
    () => import('../generate/index.js'),
    (loaded, { preview }) => preview(loaded, onProgress),
  );
  return { catalog, lowered: desired.lowered };
}

const namesOf = (description: Description): string[] => {
  const plain = description.name.replaceAll('"', '');
  return [description.export ?? [], description.name, plain, plain.slice(plain.indexOf('.') + 1)].flat();
};

/**
 * Describes routines, views, types and triggers: what they take and give, who may use them, and what uses what.
 *
 * @example
 * const [priceBills] = await describe({ name: 'priceBills' });
 */
export function describe(options: DescribeOptions = {}): Promise<Description[]> {
  return inProject(options, async (settings) => {
    const { catalog, lowered } = await survey(settings, options);
    const all = (await import('../inspect/describe.js')).describeAll(catalog, lowered);
    const { name } = options;
    const found = all.filter((description) => name === undefined || namesOf(description).includes(name));
    if (name === undefined || found.length > 0) return found;
    throw failure({
      code: 'not-found',
      message: `nothing is called ${name}`,
      remedy: suggest(name, all.flatMap(namesOf)) ?? 'Run `routines describe` to see what there is.',
    });
  });
}
