import { typeSql } from '../../sql/types.js';
import { mapInTurn } from '../../support/collections.js';
import type { Details, Reprinter } from '../description.js';
import type { DomainDefinition } from './definition.js';

export function details({ base, notNull, default: value, checks }: DomainDefinition): Details {
  const rules = [
    notNull ? 'not null' : [],
    value === undefined ? [] : `default ${value}`,
    checks.map(([, condition]) => `check ${condition}`),
  ];
  return { attributes: [typeSql(base), ...rules].flat() };
}

export async function reprint(domain: DomainDefinition, printer: Reprinter): Promise<DomainDefinition> {
  const from = `from (select null::${typeSql(domain.base)} as value) as d`;
  const checks = await mapInTurn(
    domain.checks,
    async ([name, condition]) => [name, (await printer.expression(condition, from)) ?? condition] as const,
  );
  return { ...domain, checks, default: await printer.expression(domain.default) };
}
