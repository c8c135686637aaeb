import { isSql, type BodyOptions } from '../../dsl/model.js';
import { SourceText } from '../../dsl/source-text.js';
import { sortGrants, type Grant } from '../../sql/grants.js';
import { derivedName } from '../../sql/names.js';
import type { Write } from '../catalog.js';
import { nameOf, originOf, type LowerContext, type Lowered } from '../lowering.js';
import type { Entry } from '../model.js';
import { triggerFunction } from '../routine/scaffold.js';
import { renderBuilder } from '../shared/builder.js';
import { grantsTo } from '../shared/grants.js';
import { embeddable, render } from '../shared/render.js';
import { TypeResolver } from '../shared/types.js';
import type { TriggerDefinition } from '../trigger/definition.js';
import type { ViewOptions, WritableViewOptions } from './declare.js';
import type { ViewDefinition } from './definition.js';

/** What a view with a query of the user's and a derived one have in common. */

export const WRITES: readonly Write[] = ['insert', 'update', 'delete'];

function viewGrants(grants: ViewOptions['grants'], writes: readonly Write[]): Grant[] | undefined {
  if (!grants || Array.isArray(grants)) return grantsTo(grants as string[] | undefined, 'select', ...writes);
  return sortGrants(
    Object.entries(grants).flatMap(
      ([privilege, roles]) => grantsTo(roles as string[] | undefined, privilege) ?? [],
    ),
  );
}

export function viewDefinition(
  entry: Entry,
  options: ViewOptions | WritableViewOptions,
  query: string,
  writes: readonly Write[],
  context: LowerContext,
): ViewDefinition {
  const name = nameOf(entry.declaration);
  // The overrides make no SQL, but the types that they name must exist.
  const types = new TypeResolver(entry, context);
  types.columns(options.columns ?? {}, name);
  types.finish();
  const { securityInvoker = false, securityBarrier = false } = options;
  return {
    kind: 'view',
    name,
    query,
    columns: [],
    securityInvoker,
    securityBarrier,
    comment: entry.doc,
    grants: viewGrants(options.grants, writes),
  };
}

/** The function and the trigger that carry out one kind of write on a view. */
export function insteadOf(
  entry: Entry,
  write: Write,
  body: SourceText,
  options: BodyOptions,
  role: Lowered['role'],
): Lowered[] {
  const on = nameOf(entry.declaration);
  const routine = triggerFunction([on[0], derivedName(on[1], write)], body.text, options);
  const trigger: TriggerDefinition = {
    kind: 'trigger',
    name: [on[0], `instead_of_${write}`],
    on,
    timing: 'instead of',
    events: [write],
    updateOf: [],
    forEach: 'row',
    function: routine.name,
    args: [],
  };
  return [
    {
      definition: routine,
      entry,
      role,
      isNamedByUs: true,
      sources: [body],
      isChecked: role === 'own' && options.check !== false,
    },
    { definition: trigger, entry, role: 'derived', sources: [], isChecked: false },
  ];
}

export async function renderQuery(
  entry: Entry,
  query: ViewOptions['query'],
  context: LowerContext,
): Promise<SourceText> {
  const written = isSql(query)
    ? await render(query, context)
    : await renderBuilder(query, new Map(), originOf(entry, 'query'), context);
  return embeddable(written, 'the query');
}
