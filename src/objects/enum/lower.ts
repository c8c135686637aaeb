import type { EnumDeclaration } from '../../dsl/model.js';
import { nameOf, type Lowered } from '../lowering.js';
import type { Entry } from '../model.js';

export function lower(entry: Entry<EnumDeclaration>): Lowered[] {
  const { declaration, doc: comment } = entry;
  return [
    {
      definition: { kind: 'enum', name: nameOf(declaration), labels: declaration.labels, comment },
      entry,
      role: 'main',
      sources: [],
      isChecked: false,
    },
  ];
}
