import { mapInTurn } from '../../support/collections.js';
import type { DescribeContext, Details, Reprinter } from '../description.js';
import type { ViewDefinition } from './definition.js';

export const details = ({ name }: ViewDefinition, { columnsOf }: DescribeContext): Details => ({
  columns: columnsOf({ name }),
});

const NEWEST_RULE =
  'select pg_get_ruledef(oid) from pg_rewrite where xmin = (select xmin from pg_rewrite order by age(xmin) limit 1) limit 1';

export async function reprint(view: ViewDefinition, printer: Reprinter): Promise<ViewDefinition> {
  const defaults = await mapInTurn(
    view.defaults ?? [],
    async ([column, value]) => [column, (await printer.expression(value)) ?? value] as const,
  );
  const extras = await mapInTurn(view.extras ?? [], (rule) =>
    printer.statement(rule.replace(/^CREATE/, 'CREATE OR REPLACE'), NEWEST_RULE),
  );
  return { ...view, defaults, extras, query: await printer.query(view.query) };
}
