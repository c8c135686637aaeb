import type { Declaration } from '../dsl/model.js';
import type { Entry } from '../project/declarations.js';
import type { LowerContext, Lowered } from './context.js';
import { lowerRoutine } from './routines.js';
import { lowerTrigger } from './triggers.js';
import { lowerEnum, lowerRowType } from './types.js';
import { lowerView } from './views.js';
import { lowerWritableView } from './writable/index.js';

/** The objects of a declaration, in an order in which they can be created. */
export async function* lower(entry: Entry, context: LowerContext): AsyncGenerator<Lowered> {
  const { declaration } = entry;
  const as = <D extends Declaration>(narrowed: D): Entry<D> =>
    entry as Entry & { declaration: typeof narrowed };
  switch (declaration.kind) {
    case 'enumType':
      return yield* lowerEnum(as(declaration));
    case 'rowType':
      return yield* lowerRowType(as(declaration), context);
    case 'view':
      return yield* lowerView(as(declaration), context);
    case 'writableView':
      return yield* await lowerWritableView(as(declaration), context);
    case 'trigger':
      return yield* await lowerTrigger(as(declaration), context);
    default:
      return yield* await lowerRoutine(as(declaration), context);
  }
}
