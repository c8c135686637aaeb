import { qualified } from '../../sql/quote.js';
import type { Details, Reprinter } from '../description.js';
import type { PolicyDefinition } from './definition.js';

export function details({ command, isRestrictive, roles, using, withCheck }: PolicyDefinition): Details {
  const conditions = [
    using === undefined ? [] : `using ${using}`,
    withCheck === undefined ? [] : `with check ${withCheck}`,
  ];
  return {
    attributes: [
      isRestrictive ? 'restrictive' : 'permissive',
      `for ${command}`,
      `to ${roles.join(', ')}`,
      ...conditions,
    ].flat(),
  };
}

export async function reprint(policy: PolicyDefinition, printer: Reprinter): Promise<PolicyDefinition> {
  const from = `from ${qualified(policy.on)}`;
  return {
    ...policy,
    using: await printer.expression(policy.using, from),
    withCheck: await printer.expression(policy.withCheck, from),
  };
}
