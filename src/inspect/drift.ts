import { structuredPatch } from 'diff';
import { reprinterOn } from '../catalog/reprint.js';
import type { Connection } from '../database/connection.js';
import type { Diagnostic } from '../diagnostics/diagnostic.js';
import { list } from '../diagnostics/words.js';
import type { Ownership } from '../migrations/ownership.js';
import type { Catalog, CatalogObject } from '../objects/catalog.js';
import { belongsToTable, kindOf } from '../objects/index.js';
import type { Definition } from '../objects/model.js';
import { extrasOf, regrant } from '../plan/statements.js';
import { statementsText } from '../plan/text.js';
import type { Grant } from '../sql/grants.js';
import { equal } from '../support/collections.js';
import { comparedGrants, type ComparedGrants } from './grants.js';

/**
 * An object that is not as the applied migrations would have made it.
 *
 * @example
 * for (const { object, diff } of (await drift()).differences) alert(object, diff);
 */
export interface Difference {
  readonly object: string;
  readonly kind: 'changed' | 'missing' | 'unexpected';
  /** Lines of a unified diff: `-` for the migrations, `+` for the database. */
  readonly diff: string;
  /** Where grants differ: the statements that make them as the migrations have them. */
  readonly mend?: string;
}

/** All that is compared of an object, as SQL. */
function describe(definition: Definition, grants = definition.grants): string {
  const { ddl } = kindOf(definition);
  return statementsText([
    ddl.create(definition),
    ...ddl.attach(undefined, definition, false),
    ...extrasOf(definition),
    ...regrant([], { ...definition, grants }),
  ]);
}

/** A role that may grant may have done so, and then only CASCADE takes that back. It drops no object. */
function mending(definition: Definition, { live, expected }: ComparedGrants): string {
  const cascade = live.some(({ grantable }) => grantable) ? ' cascade' : '';
  return statementsText(
    regrant(live, { ...definition, grants: expected }).map((each) =>
      each.startsWith('revoke') ? each + cascade : each,
    ),
  );
}

function diffOf(expected: string, actual: string): string {
  const { hunks } = structuredPatch('', '', expected, actual, '', '', { context: 3 });
  return hunks.map(({ lines }) => lines.join('\n')).join('\n...\n');
}

/** What a database should hold. */
export interface Expectation {
  /** The shadow's, after the applied migrations. */
  readonly catalog: Catalog;
  /** The shadow's before them, which only stands in for what the database has. */
  readonly platform: Catalog | undefined;
  readonly ownership: Ownership;
}

/** Objects in the schemas of the migrations. A hosting service may keep others in schemas of its own. */
function unexpected(
  { catalog, platform }: Expectation,
  expected: readonly CatalogObject[],
  live: Catalog,
): Difference[] {
  const made = [
    ...expected.map(({ definition }) => definition).filter((definition) => !belongsToTable(definition)),
    ...[...catalog.relations].flatMap(([name, relation]) => (platform?.relations.has(name) ? [] : relation)),
  ];
  const schemas = new Set(made.map(({ name }) => name[0]));
  return [...live.objects.values()]
    .filter(({ key, definition }) => !catalog.objects.has(key) && schemas.has(definition.name[0]))
    .map(({ key, definition }) => ({
      object: key,
      kind: 'unexpected',
      diff: diffOf('', describe(definition)),
    }));
}

function defaultsWarning(unexplained: ReadonlyMap<string, readonly Grant[]>): Diagnostic[] {
  const roles = new Set([...unexplained.values()].flat().map(({ role }) => role));
  if (roles.size === 0) return [];
  return [
    {
      severity: 'warning',
      code: 'target-mismatch',
      message: `default privileges that no migration sets give ${list([...roles])} the use of ${list([...unexplained.keys()], 3)}`,
      remedy:
        'Declare "grants" on whatever they must not use. If this is as you want it, put the default privileges in target.setup.',
    },
  ];
}

/** `connection` is the shadow's. */
export function differencesBetween(
  connection: Connection,
  expectation: Expectation,
  live: Catalog,
): Promise<{ differences: Difference[]; warnings: Diagnostic[] }> {
  const { catalog, platform, ownership } = expectation;
  const expected = [...catalog.objects.values()].filter(
    ({ key, definition }) => !equal(platform?.objects.get(key)?.definition, definition),
  );
  const printer = reprinterOn(connection);
  const reprint = async ({ definition }: CatalogObject): Promise<Definition> =>
    kindOf(definition).describe.reprint(definition, printer);
  const unexplained = new Map<string, readonly Grant[]>();

  async function compare(ours: CatalogObject): Promise<Difference[]> {
    const { key, definition } = ours;
    const theirs = live.objects.get(key);
    if (!theirs) return [{ object: key, kind: 'missing', diff: diffOf(describe(definition), '') }];
    const isDeclared = ownership.owned.get(key)?.manages.includes('grants') ?? false;
    const grants = comparedGrants({ object: ours, catalog }, { object: theirs, catalog: live }, isDeclared);
    if (grants.unexplained.length > 0) unexplained.set(key, grants.unexplained);
    if (describe(definition, grants.expected) === describe(theirs.definition, grants.live)) return [];
    const diff = diffOf(
      describe(await reprint(ours), grants.expected),
      describe(await reprint(theirs), grants.live),
    );
    const mend = mending(theirs.definition, grants);
    return diff === '' ? [] : [{ object: key, kind: 'changed', diff, ...(mend ? { mend } : {}) }];
  }

  return connection.rolledBack(async () => {
    const differences: Difference[] = [];
    for (const object of expected) differences.push(...(await compare(object)));
    return {
      differences: [...differences, ...unexpected(expectation, expected, live)],
      warnings: defaultsWarning(unexplained),
    };
  });
}
