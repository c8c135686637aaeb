import { isSql, type DomainDeclaration } from '../../dsl/model.js';
import { mapInTurn, sortBy } from '../../support/collections.js';
import { nameOf, type LowerContext, type Lowered } from '../lowering.js';
import type { Entry } from '../model.js';
import { embeddable, render, renderDefault } from '../shared/render.js';
import { TypeResolver } from '../shared/types.js';
import { usualCheckName, type DomainDefinition } from './definition.js';

export async function* lower(
  entry: Entry<DomainDeclaration>,
  context: LowerContext,
): AsyncGenerator<Lowered> {
  const { base, options } = entry.declaration;
  const name = nameOf(entry.declaration);
  const types = new TypeResolver(entry, context);
  const resolved = types.resolve(base, name, 'base');
  yield* types.finish();

  const { check = {} } = options;
  const conditions = isSql(check)
    ? [[usualCheckName(name), check] as const]
    : sortBy(Object.entries(check), ([each]) => each);
  const checks = await mapInTurn(
    conditions,
    async ([each, sql]) => [each, embeddable(await render(sql, context), 'the check')] as const,
  );
  const value =
    options.default === undefined ? undefined : await renderDefault(base.default(options.default), context);
  const definition: DomainDefinition = {
    kind: 'domain',
    name,
    base: resolved,
    notNull: options.notNull ?? false,
    default: value?.text,
    checks: checks.map(([each, { text }]) => [each, text]),
    comment: entry.doc,
  };
  yield {
    definition,
    entry,
    role: 'main',
    sources: [...checks.map(([, source]) => source), ...(value ? [value] : [])],
    isChecked: false,
  };
}
