import type { Write } from '../catalog.js';
import {
  isSql,
  type BodyOptions,
  type ViewDeclaration,
  type ViewOptions,
  type WritableViewOptions,
} from '../../dsl/model.js';
import type { Entry } from '../../project/declarations.js';
import type { SourceText } from '../../dsl/source-text.js';
import { sortGrants } from '../../sql/grants.js';
import type { Grant, TriggerDefinition, ViewDefinition } from '../model.js';
import { derivedName } from '../../sql/names.js';
import { renderBuilder } from '../shared/builder.js';
import { nameOf, originOf, type LowerContext, type Lowered } from '../lowering.js';
import { grantsTo, triggerFunction, withErrors, withReturn } from '../routine/scaffold.js';
import { embeddable, render } from '../shared/render.js';
import { TypeResolver } from '../shared/types.js';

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

export async function* lowerView(
  entry: Entry<ViewDeclaration>,
  context: LowerContext,
): AsyncGenerator<Lowered> {
  const { options } = entry.declaration;
  const written = isSql(options.query)
    ? await render(options.query, context)
    : await renderBuilder(options.query, new Map(), originOf(entry, 'query'), context);
  const query = embeddable(written, 'the query');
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
