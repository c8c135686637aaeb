import type {
  Columns,
  EnumDeclaration,
  FunctionDeclaration,
  FunctionOptions,
  ProcedureDeclaration,
  ProcedureOptions,
  RowTypeDeclaration,
  RowTypeOptions,
  TriggerDeclaration,
  TriggerOptions,
  ViewDeclaration,
  ViewOptions,
  WritableViewDeclaration,
  WritableViewOptions,
} from './model.js';
import { BRAND, siteOfCall, type Branded } from './site.js';

/** Nothing is validated here: the loader does that, so that one run can report every mistake. */
function declare<const Data extends object>(
  callee: (...args: never[]) => unknown,
  data: Data,
): Data & Branded<'declaration'> {
  for (const part of Object.values(data)) Object.freeze(part);
  return Object.freeze({ [BRAND]: 'declaration' as const, site: siteOfCall(callee), ...data });
}

/**
 * A composite type: the rows of a table argument or a result.
 *
 * @example
 * export const billRequest = rowType('billing.bill_request', { customer_id: t.int4() }, { primaryKey: ['customer_id'] });
 */
export function rowType<C extends Columns>(
  name: string,
  columns: C,
  options: RowTypeOptions<keyof C & string> = {},
): RowTypeDeclaration<C> {
  return declare(rowType, { kind: 'rowType', name, columns, options });
}

/**
 * An enum.
 *
 * @example
 * export const billStatus = enumType('billing.bill_status', ['open', 'paid']);
 */
export function enumType<const Label extends string>(
  name: string,
  labels: readonly Label[],
): EnumDeclaration<Label> {
  return declare(enumType, { kind: 'enumType', name, labels });
}

/**
 * A function.
 *
 * @example
 * export const double = fn('double', { args: { n: t.int4() }, returns: t.int4(), body: sql`select n * 2` });
 */
export function fn<Args extends Columns>(name: string, options: FunctionOptions<Args>): FunctionDeclaration {
  return declare(fn, { kind: 'fn', name, options: options as FunctionOptions });
}

/**
 * A procedure.
 *
 * @example
 * export const purge = procedure('purge', { args: { day: t.date() }, body: sql`delete from log where at < day` });
 */
export function procedure<Args extends Columns>(
  name: string,
  options: ProcedureOptions<Args>,
): ProcedureDeclaration {
  return declare(procedure, { kind: 'procedure', name, options: options as ProcedureOptions });
}

/**
 * A view, with hand-written INSTEAD OF bodies if it needs them.
 *
 * @example
 * export const openBills = view('billing.open_bills', { query: sql`select * from billing.bill where status = 'open'` });
 */
export function view(name: string, options: ViewOptions): ViewDeclaration {
  return declare(view, { kind: 'view', name, options });
}

/**
 * A view over a table and the tables that extend it, whose query and triggers are derived.
 *
 * @example
 * export const flavored = writableView('flavored', { base: 'things', parts: ['flavored_things'] });
 */
export function writableView(name: string, options: WritableViewOptions): WritableViewDeclaration {
  return declare(writableView, { kind: 'writableView', name, options });
}

/**
 * A trigger, with a body of its own or a shared function.
 *
 * @example
 * export const touch = trigger('touch', { on: 'things', timing: 'before', events: ['update'], body: plpgsql`new.at := now();` });
 */
export function trigger(name: string, options: TriggerOptions): TriggerDeclaration {
  return declare(trigger, { kind: 'trigger', name, options });
}
