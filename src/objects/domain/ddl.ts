import { ident, qualified } from '../../sql/quote.js';
import { typeSql } from '../../sql/types.js';
import type { DomainDefinition } from './definition.js';

export { attach, key, namespace, privileged } from '../shared/type-ddl.js';

export const reference = ({ name }: DomainDefinition): string => `domain ${qualified(name)}`;

const constraint = ([name, condition]: DomainDefinition['checks'][number]): string =>
  `constraint ${ident(name)} check (${condition})`;

export function create({ name, base, collation, notNull, default: value, checks }: DomainDefinition): string {
  const lines = [
    `create domain ${qualified(name)} as ${typeSql(base)}${collation ? ` collate ${qualified(collation)}` : ''}${notNull ? ' not null' : ''}`,
    ...(value === undefined ? [] : [`default (${value})`]),
    ...checks.map(constraint),
  ];
  return lines.join('\n');
}

/** A check is left alone if PostgreSQL reads it as before: adding it again would scan every table that stores the domain. */
export function alter(before: DomainDefinition, source: DomainDefinition, after = source): string[] {
  const isKept = (name: string): boolean =>
    new Map(before.checks).get(name) === new Map(after.checks).get(name);
  const clauses = [
    ...before.checks.filter(([name]) => !isKept(name)).map(([name]) => `drop constraint ${ident(name)}`),
    ...source.checks.filter(([name]) => !isKept(name)).map((check) => `add ${constraint(check)}`),
    ...(before.default === after.default
      ? []
      : [source.default === undefined ? 'drop default' : `set default ${source.default}`]),
    ...(before.notNull === source.notNull ? [] : [`${source.notNull ? 'set' : 'drop'} not null`]),
  ];
  return clauses.map((clause) => `alter ${reference(source)} ${clause}`);
}
