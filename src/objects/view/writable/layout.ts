import { list, suggest } from '../../../diagnostics/words.js';
import { Refusal, type Problem } from '../../../dsl/origin.js';
import { parseName, sameName, showName, spellName } from '../../../sql/names.js';
import { groupBy } from '../../../support/collections.js';
import type { Catalog, Column, Relation } from '../../catalog.js';
import { originOf } from '../../lowering.js';
import type { Entry } from '../../model.js';
import type { ViewPart, WritableViewDeclaration } from '../declare.js';

/** Which column of which table each column of a writable view is, and how the tables join. */

export interface Shown {
  readonly column: Column;
  /** Its name in the view. */
  readonly as: string;
}

export interface Member {
  readonly table: Relation;
  readonly alias: string;
  readonly columns: readonly Shown[];
  /** The columns by which one of its rows is found, each with the view's column that holds the value. */
  readonly key: readonly { readonly column: string; readonly base: string; readonly as: string }[];
  readonly isOptional: boolean;
  /** No foreign key will carry a change of the base's key over to it. */
  readonly isLoose: boolean;
}

export interface Layout {
  readonly base: Member;
  readonly parts: readonly Member[];
}

export const isSupplied = ({ hasDefault, identity, generated }: Column): boolean =>
  hasDefault || identity !== undefined || generated;

const sameSet = (a: readonly string[], b: readonly string[]): boolean =>
  a.length === b.length && a.every((name) => b.includes(name));

class Deriver {
  readonly problems: Problem[] = [];
  private readonly aliases = new Set(['new', 'old']);

  constructor(
    private readonly entry: Entry<WritableViewDeclaration>,
    private readonly catalog: Catalog,
  ) {}

  report(path: readonly string[], message: string, remedy: string): void {
    this.problems.push({ code: 'writable-view', origin: originOf(this.entry, ...path), message, remedy });
  }

  table({ table }: ViewPart, path: readonly string[]): Relation | undefined {
    const found = this.catalog.relations.get(showName(parseName(table)));
    if (found?.kind === 'table' || found?.kind === 'partition') return found;
    const tables = [...this.catalog.relations.values()]
      .filter(({ kind }) => kind === 'table')
      .map(({ name }) => spellName(name));
    this.report(
      path,
      `there is no table ${showName(parseName(table))}`,
      suggest(table, tables) ?? 'Create it in a migration: `routines new`.',
    );
    return undefined;
  }

  alias({ name }: Relation): string {
    let alias = name[1];
    for (let n = 2; this.aliases.has(alias); n++) alias = `t${n}`;
    this.aliases.add(alias);
    return alias;
  }

  checkNames(table: Relation, names: readonly string[], path: readonly string[]): boolean {
    const known = table.columns.map(({ name }) => name);
    const unknown = names.filter((name) => !known.includes(name));
    for (const name of unknown)
      this.report(
        path,
        `${showName(table.name)} has no column "${name}"`,
        suggest(name, known) ?? `Its columns are: ${known.join(', ')}.`,
      );
    return unknown.length === 0;
  }

  /** `joined` are a part's key columns, which repeat the base's and so are not shown. */
  shown(
    table: Relation,
    { pick, omit = [], rename = {} }: ViewPart,
    joined: readonly string[],
    path: readonly string[],
  ): Shown[] {
    const names = new Map(Object.entries(rename));
    this.checkNames(table, [...(pick ?? []), ...omit, ...names.keys()], path);
    const own = table.columns.filter(({ name }) => !joined.includes(name));
    const kept = own.filter(({ name }) => (pick?.includes(name) ?? true) && !omit.includes(name));
    for (const { name } of own.filter(
      (column) => !kept.includes(column) && column.notNull && !isSupplied(column),
    )) {
      this.report(
        path,
        `the view leaves out ${showName(table.name)}.${name}, which every insert needs`,
        `Add "${name}" to the view, or give the column a default.`,
      );
    }
    return kept.map((column) => ({ column, as: names.get(column.name) ?? column.name }));
  }

  /** Pairs of a part's column and the base's. */
  join(
    base: Relation,
    part: Relation,
    { on }: ViewPart,
    path: readonly string[],
  ): { pairs: [string, string][]; isLoose: boolean } | undefined {
    const foreign = part.foreignKeys.filter(({ table }) => sameName(table, base.name));
    const example = ({ columns, references }: (typeof foreign)[number]): string =>
      `on: { ${columns.map((name, i) => `${name}: '${references[i] ?? ''}'`).join(', ')} }`;
    const [only, another] = foreign;
    const tables = `${showName(part.name)} to ${showName(base.name)}`;
    if (!on && (!only || another)) {
      const remedy = only
        ? `Say which joins them: ${foreign.map(example).join(' or ')}.`
        : `Add one, or name the columns: { table: '${spellName(part.name)}', on: { part_column: 'base_column' } }.`;
      this.report(
        path,
        only
          ? `there are ${foreign.length} foreign keys from ${tables}`
          : `there is no foreign key from ${tables}`,
        remedy,
      );
      return undefined;
    }
    const pairs = on
      ? Object.entries(on)
      : (only?.columns ?? []).map((name, i): [string, string] => [name, only?.references[i] ?? '']);
    const sides = [
      [part, pairs.map(([name]) => name)],
      [base, pairs.map(([, name]) => name)],
    ] as const;
    if (!sides.every(([table, names]) => this.checkNames(table, names, path))) return undefined;
    for (const [table, names] of sides.filter(
      ([{ uniqueKeys }, used]) => !uniqueKeys.some((key) => key.every((name) => used.includes(name))),
    )) {
      this.report(
        path,
        `${showName(table.name)} may have several rows for one (${names.join(', ')})`,
        `Add a primary key or a unique constraint on (${names.join(', ')}).`,
      );
    }
    return { pairs, isLoose: !foreign.some(({ columns }) => sameSet(columns, sides[0][1])) };
  }

  keyOf(
    pairs: readonly (readonly [string, string])[],
    base: Pick<Member, 'table' | 'columns'>,
  ): Member['key'] {
    return pairs.map(([column, name]) => {
      const shown = base.columns.find((each) => each.column.name === name);
      if (!shown)
        this.report(
          ['base'],
          `the view leaves out ${showName(base.table.name)}.${name}, by which rows are found`,
          `Add "${name}" to the view.`,
        );
      return { column, base: name, as: shown?.as ?? name };
    });
  }

  base(options: ViewPart): Member | undefined {
    const table = this.table(options, ['base']);
    if (!table) return undefined;
    const columns = this.shown(table, options, [], ['base']);
    const key =
      table.primaryKey ??
      table.uniqueKeys.find((names) =>
        names.every((name) => table.columns.some((column) => column.name === name && column.notNull)),
      );
    if (!key)
      this.report(
        ['base'],
        `${showName(table.name)} has no key by which to find a row`,
        'Add a primary key to it.',
      );
    return {
      table,
      alias: this.alias(table),
      columns,
      key: this.keyOf(
        (key ?? []).map((name) => [name, name]),
        { table, columns },
      ),
      isOptional: false,
      isLoose: false,
    };
  }

  part(options: ViewPart, base: Member, path: readonly string[]): Member[] {
    const table = this.table(options, path);
    const join = table && this.join(base.table, table, options, path);
    if (!table || !join) return [];
    const columns = this.shown(
      table,
      options,
      join.pairs.map(([name]) => name),
      path,
    );
    return [
      {
        table,
        alias: this.alias(table),
        columns,
        key: this.keyOf(join.pairs, base),
        isOptional: options.optional === true,
        isLoose: join.isLoose,
      },
    ];
  }
}

const asOptions = (table: string | ViewPart): ViewPart => (typeof table === 'string' ? { table } : table);

export function deriveLayout(entry: Entry<WritableViewDeclaration>, catalog: Catalog): Layout {
  const { options } = entry.declaration;
  const deriver = new Deriver(entry, catalog);
  const base = deriver.base(asOptions(options.base));
  const parts = base
    ? (options.parts ?? []).flatMap((part, i) => deriver.part(asOptions(part), base, ['parts', String(i)]))
    : [];

  const everyColumn = (base ? [base, ...parts] : []).flatMap(({ table, columns }) =>
    columns.map((shown) => ({ table, ...shown })),
  );
  for (const [name, same] of groupBy(everyColumn, ({ as }) => as)) {
    const last = same.at(-1);
    if (same.length === 1 || !last) continue;
    const remedy = `Rename or omit one: { table: '${spellName(last.table.name)}', rename: { ${last.column.name}: '...' } }.`;
    deriver.report(
      ['parts'],
      `the view would get a column "${name}" from both ${list(same.map(({ table }) => showName(table.name)))}`,
      remedy,
    );
  }
  if (!base || deriver.problems.length > 0)
    throw new Refusal(...new Map(deriver.problems.map((problem) => [problem.message, problem])).values());
  return { base, parts };
}
