import { nameOf, originOf, type LowerContext, type Lowered } from '../lowering.js';
import type { Entry } from '../model.js';
import { embeddable, render } from '../shared/render.js';
import { rowName } from '../shared/types.js';
import type { PolicyDeclaration } from './declare.js';
import type { PolicyDefinition } from './definition.js';

export async function* lower(
  entry: Entry<PolicyDeclaration>,
  context: LowerContext,
): AsyncGenerator<Lowered> {
  const { options } = entry.declaration;
  const on = rowName(options.on, originOf(entry, 'on'), context);
  const using = options.using && embeddable(await render(options.using, context), 'the condition');
  const withCheck = options.withCheck && embeddable(await render(options.withCheck, context), 'the check');
  const definition: PolicyDefinition = {
    kind: 'policy',
    name: [on[0], nameOf(entry.declaration)[1]],
    on,
    command: options.for ?? 'all',
    isRestrictive: options.as === 'restrictive',
    roles: options.to?.includes('public') === false ? options.to.toSorted() : ['public'],
    using: using?.text,
    withCheck: withCheck?.text,
    comment: entry.doc,
  };
  yield { definition, entry, role: 'main', sources: [using ?? [], withCheck ?? []].flat(), isChecked: false };
}
