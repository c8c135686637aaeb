import type { ServerFault } from '../database/connection.js';
import { as, type Node } from '../sql/ast.js';
import type { Prober } from './probe.js';

/**
 * PostgreSQL looks at the names in a utility statement only as it runs it. So those that can do nothing beyond the
 * transaction are run in the shadow, and undone. Only errors that no earlier call could have prevented count.
 */

/** No such relation or schema, the wrong kind of relation, and a statement that no routine may run. */
const ALWAYS = ['42P01', '3F000', '42809', '25001'];
const NO_COLUMN = '42703';

const TRIED: Readonly<Record<string, readonly string[]>> = {
  TruncateStmt: [...ALWAYS, '0A000'],
  RefreshMatViewStmt: [...ALWAYS, '0A000'],
  VacuumStmt: [...ALWAYS, NO_COLUMN],
  IndexStmt: [...ALWAYS, NO_COLUMN, '42883'],
  ViewStmt: [...ALWAYS, NO_COLUMN, '42883'],
  CreateStmt: [...ALWAYS, NO_COLUMN, '42704', '42701'],
  CommentStmt: [...ALWAYS, NO_COLUMN],
  ...Object.fromEntries(
    ['Lock', 'Drop', 'AlterTable', 'AlterSeq', 'Rename', 'Grant', 'Cluster', 'Reindex', 'CreateTrig'].map(
      (name) => [`${name}Stmt`, ALWAYS],
    ),
  ),
  VariableSetStmt: ['42704', '22023'],
  VariableShowStmt: ['42704'],
};

/** What these may be set to depends on the server, or on what came before. */
const UNJUDGED_SETTING =
  /\.|role|authorization|tablespace|search|^lc_|zone|encoding|transaction|compression/i;

export async function utilityFault(
  prober: Prober,
  tree: Node,
  sql: string,
): Promise<ServerFault | undefined> {
  const codes = TRIED[Object.keys(tree)[0] ?? ''];
  const setting = as(tree, 'VariableSetStmt') ?? as(tree, 'VariableShowStmt');
  if (!codes || UNJUDGED_SETTING.test(setting?.name ?? '')) return undefined;
  const fault = await prober.attempt(sql);
  // One with a context comes from a trigger, or from a function that it calls.
  return fault && codes.includes(fault.code) && !fault.where ? fault : undefined;
}
