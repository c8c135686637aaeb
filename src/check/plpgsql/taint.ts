import { as, namesOf, type Node } from '../../sql/ast.js';
import { formatParts } from '../format.js';
import type { Scope, Variable } from '../scope.js';
import { nameIn } from './values.js';

/** Functions whose result holds their arguments' text, unquoted. */
const PASS_THROUGH = ['lower', 'upper', 'btrim', 'trim', 'replace', 'array_to_string'];
const JOINING = ['concat', 'concat_ws'];

/** An argument whose text is in a value, and whether it has been joined to other text. */
export interface Taint {
  readonly argument: string;
  readonly isJoined: boolean;
}

/** The values that `format` puts in as they are. */
function formattedRaw([template, ...values]: readonly Node[]): Node[] {
  const parts = formatParts(as(template, 'A_Const')?.sval?.sval ?? '');
  return parts.flatMap((part) =>
    typeof part !== 'string' && part.type === 's' ? (values[part.index] ?? []) : [],
  );
}

export function taintOf(
  node: Node | undefined,
  scope: Scope,
  tainted: ReadonlyMap<Variable, Taint>,
): Taint | undefined {
  const first = (nodes: readonly (Node | undefined)[]): Taint | undefined =>
    nodes.map((each) => taintOf(each, scope, tainted)).find(Boolean);
  const joined = (nodes: readonly (Node | undefined)[]): Taint | undefined => {
    const taint = first(nodes);
    return taint && { ...taint, isJoined: true };
  };
  if (!node) return undefined;

  const name = nameIn(node);
  const variable = name.length > 0 ? scope.find(name)?.variable : undefined;
  if (variable)
    return (
      tainted.get(variable) ??
      (variable.isTextArgument ? { argument: variable.name, isJoined: false } : undefined)
    );

  const operation = as(node, 'A_Expr');
  if (operation)
    return namesOf(operation.name).includes('||') ? joined([operation.lexpr, operation.rexpr]) : undefined;
  const cast = as(node, 'TypeCast');
  if (cast)
    return namesOf(cast.typeName?.names).some((type) => type === 'text' || type === 'varchar')
      ? first([cast.arg])
      : undefined;
  const call = as(node, 'FuncCall');
  if (!call) return first(as(node, 'CoalesceExpr')?.args ?? []);
  const [callee = '', args = []] = [namesOf(call.funcname).at(-1), call.args];
  if (callee === 'format') return joined([args[0], ...formattedRaw(args)]);
  return JOINING.includes(callee) ? joined(args) : PASS_THROUGH.includes(callee) ? first(args) : undefined;
}
