import type { BodyOptions } from '../../../dsl/model.js';
import { SourceText } from '../../../dsl/source-text.js';
import { is, tokenize } from '../../../sql/lexer.js';
import { showName } from '../../../sql/names.js';
import { ident, qualified } from '../../../sql/quote.js';
import { typeSql, type TypeRef } from '../../../sql/types.js';
import type { Catalog } from '../../catalog.js';
import { nameOf, originOf, type LowerContext, type Lowered, type WriteRule } from '../../lowering.js';
import type { Entry } from '../../model.js';
import { embeddable, refuse, render } from '../../shared/render.js';
import type { WritableViewDeclaration } from '../declare.js';
import { insteadOf, viewDefinition, WRITES } from '../parts.js';
import { asBlock, deleteBody, fallback, insertBody, isReadOnly, updateBody } from './bodies.js';
import { deriveLayout, isSupplied, type Layout, type Member } from './layout.js';

const BODIES = { insert: insertBody, update: updateBody, delete: deleteBody };

function from({ table, alias }: Member): string {
  return qualified(table.name) + (alias === table.name[1] ? '' : ` as ${ident(alias)}`);
}

/** The type beneath any domains that would keep a NULL from reaching the trigger. */
function openToNull(type: TypeRef, catalog: Catalog): TypeRef {
  const info = type.array ? undefined : catalog.types.get(showName(type.name));
  if (info?.kind !== 'domain') return type;
  const beneath = openToNull(info.base, catalog);
  return info.shunsNull || beneath !== info.base ? beneath : type;
}

function selectText({ base, parts }: Layout, catalog: Catalog): string {
  const columns = [base, ...parts].flatMap((member) =>
    member.columns.map(({ column, as }) => {
      // To the triggers, a NULL in these means that the column was left out.
      const takesNull = member.isOptional || column.generated || fallback(member, column) !== undefined;
      const type = takesNull ? openToNull(column.type, catalog) : column.type;
      const cast = type === column.type ? '' : `::${typeSql(type)}`;
      return `${ident(member.alias)}.${ident(column.name)}${cast}${as === column.name ? '' : ` as ${ident(as)}`}`;
    }),
  );
  const joins = parts.map((part) => {
    const on = part.key.map(
      (each) => `${ident(part.alias)}.${ident(each.column)} = ${ident(base.alias)}.${ident(each.base)}`,
    );
    return `\n${part.isOptional ? 'left ' : ''}join ${from(part)} on ${on.join(' and ')}`;
  });
  return `select\n  ${columns.join(',\n  ')}\nfrom ${from(base)}${joins.join('')}`;
}

/** The tables' own triggers, and the operators of their key types, may rely on these schemas being on the path. */
function definerOptions({ base, parts }: Layout): BodyOptions {
  const keyTypes = base.columns
    .filter(({ as }) => [base, ...parts].some(({ key }) => key.some((each) => each.as === as)))
    .map(({ column }) => column.type);
  const schemas = new Set([
    'pg_catalog',
    ...[...[base, ...parts].map(({ table }) => table), ...keyTypes].map(({ name }) => name[0]),
    'pg_temp',
  ]);
  return {
    security: 'definer',
    settings: { search_path: [...schemas].map((schema) => `"${schema.replaceAll('"', '""')}"`).join(', ') },
  };
}

export async function lowerWritableView(
  entry: Entry<WritableViewDeclaration>,
  context: LowerContext,
): Promise<Lowered[]> {
  const { options } = entry.declaration;
  const layout = deriveLayout(entry, context.catalog);
  const filter = options.where && embeddable(await render(options.where, context), 'the filter');
  const select = SourceText.made(
    selectText(layout, context.catalog) + (filter ? '\nwhere ' : ''),
    originOf(entry),
  );
  const query = SourceText.join(filter ? [select, filter] : [select]);

  const shown = [layout.base, ...layout.parts].flatMap((member) =>
    member.columns.map((each) => ({
      ...each,
      member,
      isFilled: fallback(member, each.column) !== undefined,
    })),
  );
  // A default on the view is how a trigger tells a column that was left out from an explicit NULL.
  const defaults = shown.flatMap(({ as, column, member, isFilled }) =>
    column.default === undefined || isFilled || member.isOptional ? [] : [[as, column.default] as const],
  );
  const writeRules = new Map(
    shown.map(({ as, column, member }): [string, WriteRule] => [
      as,
      { required: column.notNull && !isSupplied(column) && !member.isOptional, readOnly: isReadOnly(column) },
    ]),
  );

  const isDefiner =
    (options.security ?? (options.grants && !options.securityInvoker ? 'definer' : 'invoker')) === 'definer';
  const caller =
    isDefiner && filter
      ? tokenize(filter.text).find((token) => is(token, 'current_user', 'current_role', 'user'))
      : undefined;
  if (filter && caller) {
    const message = `a write would test this filter with the view's owner as ${caller.value}`;
    throw refuse(
      filter.originAt(caller.start),
      message,
      `Use session_user, or set security: 'invoker' and grant the tables too.`,
    );
  }
  const target = { view: nameOf(entry.declaration), layout, hasFilter: filter !== undefined };
  return [
    {
      definition: { ...viewDefinition(entry, options, query.text, WRITES, context), defaults },
      entry,
      role: 'main',
      sources: [query],
      isChecked: false,
      writeRules,
    },
    ...WRITES.flatMap((write) =>
      insteadOf(
        entry,
        write,
        SourceText.made(asBlock(BODIES[write](target)), originOf(entry)),
        isDefiner ? definerOptions(layout) : {},
        'derived',
      ),
    ),
  ];
}
