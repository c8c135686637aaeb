import { declare } from '../../dsl/declare.js';
import type { Declared, Sql } from '../../dsl/model.js';
import { all, must, object, oneOf, type Mistake } from '../../dsl/rules.js';
import { splitName } from '../../sql/names.js';
import type { GeneratedNames } from '../kind.js';
import { fragment, notEmpty, qualifiedName, roles } from '../shared/rules.js';

export interface PolicyOptions {
  /** The table. Declaring a policy turns its row security on, and removing one never turns that off. */
  readonly on: string;
  /** `'all'` unless set. */
  readonly for?: 'all' | 'select' | 'insert' | 'update' | 'delete';
  /** Everyone unless set. */
  readonly to?: readonly string[];
  /** `'permissive'` unless set. A row must pass one permissive policy, and every restrictive one. */
  readonly as?: 'permissive' | 'restrictive';
  /** Which existing rows can be seen. */
  readonly using?: Sql;
  /** Which rows can be written; as `using` unless set. */
  readonly withCheck?: Sql;
}

export type PolicyDeclaration = Declared<'policy', PolicyOptions>;

/**
 * A row security policy.
 *
 * @example
 * export const ownDocs = policy('own_docs', { on: 'doc', to: ['app'], using: sql`tenant = ${currentTenant}()` });
 */
export function policy(name: string, options: PolicyOptions): PolicyDeclaration {
  return declare(policy, { kind: 'policy', name, options });
}

const OPTIONS = all(
  object(
    {
      on: qualifiedName,
      for: oneOf('all', 'select', 'insert', 'update', 'delete'),
      to: all(roles, notEmpty),
      as: oneOf('permissive', 'restrictive'),
      using: fragment,
      withCheck: fragment,
    },
    ['on'],
  ),
  // PostgreSQL would take a policy with neither, and it would do nothing.
  must(
    'given "using" or "withCheck"',
    (value) => ((value as PolicyOptions).using ?? (value as PolicyOptions).withCheck) !== undefined,
    'To allow every row, write: using: sql`true`',
  ),
);

export const validate = ({ name, options }: PolicyDeclaration): Mistake[] => [
  ...must(
    "a name without a schema: it has its table's",
    () => typeof name !== 'string' || splitName(name)?.length !== 2,
  )(name, ['name']),
  ...OPTIONS(options, []),
];

export const generatedNames = (): GeneratedNames => ({ typeSuffixes: [] });
