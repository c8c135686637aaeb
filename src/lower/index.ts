import type { Declaration } from '../dsl/model.js';
import type { Entry } from '../project/declarations.js';
import type { LowerContext, Lowered } from '../objects/lowering.js';
import { lowerRoutine } from '../objects/routine/lower.js';
import { lowerTrigger } from '../objects/trigger/lower.js';
import { lowerEnum, lowerRowType } from '../objects/shared/types.js';
import { lowerView } from '../objects/view/lower.js';
import { lowerWritableView } from '../objects/view/writable/lower.js';

function isOf<Kind extends Declaration['kind']>(
  entry: Entry,
  ...kinds: Kind[]
): entry is Entry<Extract<Declaration, { kind: Kind }>> {
  return kinds.some((kind) => kind === entry.declaration.kind);
}

/** The objects of a declaration, in an order in which they can be created. */
export async function* lower(entry: Entry, context: LowerContext): AsyncGenerator<Lowered> {
  if (isOf(entry, 'enumType')) yield* lowerEnum(entry);
  else if (isOf(entry, 'rowType')) yield* lowerRowType(entry, context);
  else if (isOf(entry, 'fn', 'procedure')) yield* lowerRoutine(entry, context);
  else if (isOf(entry, 'view')) yield* lowerView(entry, context);
  else if (isOf(entry, 'writableView')) yield* await lowerWritableView(entry, context);
  else if (isOf(entry, 'trigger')) yield* await lowerTrigger(entry, context);
}
