import type { LowerContext, Lowered } from '../lowering.js';
import type { Entry } from '../model.js';
import { withErrors, withReturn } from '../routine/scaffold.js';
import { render } from '../shared/render.js';
import type { ViewDeclaration, WritableViewDeclaration } from './declare.js';
import { insteadOf, renderQuery, viewDefinition, WRITES } from './parts.js';
import { lowerWritableView } from './writable/lower.js';

async function* lowerView(entry: Entry<ViewDeclaration>, context: LowerContext): AsyncGenerator<Lowered> {
  const { options } = entry.declaration;
  const query = await renderQuery(entry, options.query, context);
  const writes = WRITES.filter((write) => options.insteadOf?.[write]);
  const definition = {
    ...viewDefinition(entry, options, query.text, writes, context),
    checkOption: options.checkOption,
  };
  // The view comes first: a body may build a row of it.
  yield { definition, entry, role: 'main', sources: [query], isChecked: false };
  for (const write of WRITES) {
    const sql = options.insteadOf?.[write];
    if (!sql) continue;
    const body = withErrors(
      withReturn(await render(sql, context), write === 'delete' ? 'old' : 'new'),
      options.errors,
    );
    yield* insteadOf(entry, write, body, options, 'own');
  }
}

export async function* lower(
  entry: Entry<ViewDeclaration | WritableViewDeclaration>,
  context: LowerContext,
): AsyncGenerator<Lowered> {
  yield* entry.declaration.kind === 'view'
    ? lowerView(entry as Entry<ViewDeclaration>, context)
    : await lowerWritableView(entry as Entry<WritableViewDeclaration>, context);
}
