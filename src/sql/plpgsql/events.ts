import { as, namesOf, parseSql, type Node } from '../ast.js';
import type { TriggerEvent } from '../events.js';

/** True, false, or not known from the event alone. */
type Truth = boolean | undefined;

function valueOf(node: Node | undefined, event: TriggerEvent): string | undefined {
  const call = as(node, 'FuncCall');
  if (call) {
    const [name, value] = [namesOf(call.funcname).join('.'), valueOf(call.args?.[0], event)];
    return name === 'lower' ? value?.toLowerCase() : name === 'upper' ? value?.toUpperCase() : undefined;
  }
  const cast = as(node, 'TypeCast');
  if (cast) return valueOf(cast.arg, event);
  const isOperation = namesOf(as(node, 'ColumnRef')?.fields).join('.') === 'tg_op';
  return isOperation ? event.toUpperCase() : as(node, 'A_Const')?.sval?.sval;
}

function truthOf(node: Node | undefined, event: TriggerEvent): Truth {
  const logic = as(node, 'BoolExpr');
  if (logic) {
    const parts = (logic.args ?? []).map((part) => truthOf(part, event));
    const decisive = logic.boolop === 'OR_EXPR';
    if (logic.boolop !== 'NOT_EXPR' && parts.includes(decisive)) return decisive;
    if (parts.includes(undefined)) return undefined;
    return logic.boolop === 'NOT_EXPR' ? !parts[0] : !decisive;
  }
  const { kind, name, lexpr, rexpr } = as(node, 'A_Expr') ?? {};
  const [operator] = namesOf(name);
  if ((kind !== 'AEXPR_OP' && kind !== 'AEXPR_IN') || (operator !== '=' && operator !== '<>'))
    return undefined;
  const [left, ...right] = [lexpr, ...(as(rexpr, 'List')?.items ?? [rexpr])].map((side) =>
    valueOf(side, event),
  );
  return left === undefined || right.includes(undefined)
    ? undefined
    : right.includes(left) === (operator === '=');
}

/** What a condition on TG_OP comes to when a trigger fires for this event. */
export function holdsFor(condition: string, event: TriggerEvent): Truth {
  if (!/\btg_op\b/i.test(condition)) return undefined;
  return truthOf(as(parseSql(`select where ${condition}`), 'SelectStmt')?.whereClause, event);
}
