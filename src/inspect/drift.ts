import { structuredPatch } from 'diff';
import type { Catalog, CatalogObject } from '../objects/catalog.js';
import { withNeutralOutput } from '../catalog/read.js';
import type { Connection } from '../database/connection.js';
import { printedQuery } from '../objects/view/written-query.js';
import { changeGrants } from '../sql/grants.js';
import { create } from '../sql/ddl/objects.js';
import { signature } from '../objects/routine/ddl.js';
import { setTriggerState } from '../objects/trigger/ddl.js';
import { changeDefaults } from '../objects/view/ddl.js';
import { isRoutine, type Definition } from '../objects/model.js';
import { printedStatement } from '../sql/line-ends.js';
import { literal, qualified } from '../sql/quote.js';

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
}

/** All that is compared of an object, as SQL. An owner's rights go without saying, and the owners differ. */
function describe(definition: Definition, owners: readonly string[]): string {
  const statements = [
    create(definition),
    ...(definition.kind === 'trigger' && definition.state ? [setTriggerState(definition)] : []),
    ...(definition.kind === 'view'
      ? [...changeDefaults(definition.name, [], definition.defaults), ...(definition.extras ?? [])]
      : []),
    ...changeGrants(definition, [], definition.grants?.filter(({ role }) => !owners.includes(role)) ?? []),
  ];
  return statements.map((statement) => `${statement};\n`).join('');
}

/** Two versions of PostgreSQL print one expression in two ways. So the shadow prints both sides, until that changes nothing. */
class Reprinter {
  constructor(private readonly connection: Connection) {}

  async definition(definition: Definition): Promise<Definition> {
    const each = async <T, U>(items: readonly T[], map: (item: T) => Promise<U>): Promise<U[]> => {
      const mapped: U[] = [];
      for (const item of items) mapped.push(await map(item));
      return mapped;
    };
    if (isRoutine(definition)) {
      const parameters = await each(definition.parameters, async (parameter) => ({
        ...parameter,
        default: await this.expression(parameter.default),
      }));
      const printed = `select pg_get_functiondef(${literal(signature(definition))}::regprocedure)`;
      return {
        ...definition,
        parameters,
        verbatim: definition.verbatim && (await this.statement(definition.verbatim, printed)),
      };
    }
    if (definition.kind === 'trigger')
      return {
        ...definition,
        when: await this.expression(
          definition.when,
          `from ${qualified(definition.on)} as new, ${qualified(definition.on)} as old`,
        ),
      };
    if (definition.kind !== 'view') return definition;
    const defaults = await each(
      definition.defaults ?? [],
      async ([column, value]) => [column, (await this.expression(value)) ?? value] as const,
    );
    const newestRule =
      'select pg_get_ruledef(oid) from pg_rewrite where xmin = (select xmin from pg_rewrite order by age(xmin) limit 1) limit 1';
    const extras = await each(definition.extras ?? [], (rule) =>
      this.statement(rule.replace(/^CREATE/, 'CREATE OR REPLACE'), newestRule),
    );
    return { ...definition, defaults, extras, query: await this.query(definition.query) };
  }

  private async query(text: string): Promise<string> {
    const once = (await printedQuery(this.connection, text)) ?? text;
    return (await printedQuery(this.connection, once)) ?? once;
  }

  private async expression(text: string | undefined, from = ''): Promise<string | undefined> {
    if (text === undefined) return undefined;
    return /^ ?select (.*) as v\b/is.exec(await this.query(`select ${text} as v ${from}`))?.[1] ?? text;
  }

  private statement(sql: string, printing: string): Promise<string> {
    const { connection } = this;
    return connection.tentatively(async () => {
      if (await connection.attempt(sql)) return sql;
      const printed = await withNeutralOutput(connection, () => connection.value(printing));
      return printed ? printedStatement(printed) : sql;
    });
  }
}

function diffOf(expected: string, actual: string): string {
  const { hunks } = structuredPatch('', '', expected, actual, '', '', { context: 3 });
  return hunks.map(({ lines }) => lines.join('\n')).join('\n...\n');
}

/** `connection` is the shadow's, which holds `expected`. */
export function differencesBetween(
  connection: Connection,
  expected: Catalog,
  live: Catalog,
): Promise<Difference[]> {
  // A hosting service may keep objects in schemas of its own.
  const schemas = new Set(
    [
      ...[...expected.objects.values()].map(({ definition }) => definition),
      ...expected.relations.values(),
    ].map(({ name }) => name[0]),
  );
  const extra = [...live.objects.values()].filter(
    ({ key, definition }) => !expected.objects.has(key) && schemas.has(definition.name[0]),
  );
  const reprinter = new Reprinter(connection);

  async function compare(ours: CatalogObject): Promise<Difference[]> {
    const theirs = live.objects.get(ours.key);
    const text = (definition: Definition): string => describe(definition, [ours.owner, theirs?.owner ?? '']);
    if (!theirs) return [{ object: ours.key, kind: 'missing', diff: diffOf(text(ours.definition), '') }];
    if (text(ours.definition) === text(theirs.definition)) return [];
    const diff = diffOf(
      text(await reprinter.definition(ours.definition)),
      text(await reprinter.definition(theirs.definition)),
    );
    return diff === '' ? [] : [{ object: ours.key, kind: 'changed', diff }];
  }

  return connection.rolledBack(async () => {
    const differences: Difference[] = [];
    for (const object of expected.objects.values()) differences.push(...(await compare(object)));
    return [
      ...differences,
      ...extra.map(({ key, definition, owner }): Difference => ({
        object: key,
        kind: 'unexpected',
        diff: diffOf('', describe(definition, [owner])),
      })),
    ];
  });
}
