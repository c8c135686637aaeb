import type { Problem } from '../../dsl/origin.js';
import { showName } from '../../sql/names.js';
import type { Catalog } from '../catalog.js';
import { originOf, type Lowered } from '../lowering.js';

/** Views that read a table with row security as their owner, where the declaration does not say that this is meant. */
export function bypassedPolicies(
  { objects, securedTables }: Catalog,
  lowered: ReadonlyMap<string, Lowered>,
): Problem[] {
  // A declared policy turns row security on only when it is deployed.
  const secured = new Set(securedTables);
  for (const { definition } of lowered.values())
    if (definition.kind === 'policy') secured.add(showName(definition.on));
  return [...lowered].flatMap(([key, { definition, entry }]): Problem[] => {
    const { declaration } = entry;
    const options: object = 'options' in declaration ? declaration.options : {};
    if (definition.kind !== 'view' || 'securityInvoker' in options) return [];
    const used = objects.get(key)?.uses.map(({ name }) => showName(name));
    const table = used?.find((name) => secured.has(name));
    if (table === undefined) return [];
    return [
      {
        code: 'bypassed-policy',
        severity: 'warning',
        origin: originOf(entry),
        message: `${key} reads ${table} with its owner's rights, so that table's policies do not apply to whoever uses the view`,
        remedy: 'Add securityInvoker: true. If the view is meant to show more, write securityInvoker: false.',
      },
    ];
  });
}
