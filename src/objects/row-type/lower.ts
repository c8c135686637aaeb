import type { RowTypeDeclaration } from '../../dsl/model.js';
import { nameOf, type LowerContext, type Lowered } from '../lowering.js';
import type { Entry } from '../model.js';
import { TypeResolver } from '../shared/types.js';

export function lower(entry: Entry<RowTypeDeclaration>, context: LowerContext): Lowered[] {
  const types = new TypeResolver(entry, context);
  const main = types.rowType(nameOf(entry.declaration), entry.declaration.columns, 'main');
  return [...types.finish(), main];
}
