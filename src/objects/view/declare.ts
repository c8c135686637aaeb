import { boolean } from '../../dsl/rules.js';
import { declare } from '../../dsl/declare.js';
import type { BodyOptions, Builder, Columns, Declared, Sql } from '../../dsl/model.js';
import { all, either, isRecord, listOf, object, oneOf, recordOf, type Mistake } from '../../dsl/rules.js';
import type { GeneratedNames } from '../kind.js';
import {
  BODY,
  bodyOrBuilder,
  bodyTemplate,
  columnTypes,
  fragment,
  identifier,
  notEmpty,
  qualifiedName,
  roles,
  security,
} from '../shared/rules.js';

export type ViewPrivilege = 'select' | 'insert' | 'update' | 'delete';

interface ViewAccess {
  readonly securityInvoker?: boolean;
  readonly securityBarrier?: boolean;
  /** Roles that may read, and write where the view has triggers for it; or the roles for each privilege. */
  readonly grants?: readonly string[] | Readonly<Partial<Record<ViewPrivilege, readonly string[]>>>;
  /** Types for some of the columns, where more is known than can be proved: `{ total: t.numeric() }`. */
  readonly columns?: Columns;
}

export interface ViewOptions extends ViewAccess, BodyOptions {
  readonly query: Sql | Builder;
  /** Statements or a block for each kind of write. The trigger, its function and its RETURN are supplied. */
  readonly insteadOf?: Readonly<Partial<Record<'insert' | 'update' | 'delete', Sql>>>;
  readonly checkOption?: 'local' | 'cascaded';
}

export interface ViewTable {
  readonly table: string;
  /** Only these columns. */
  readonly pick?: readonly string[];
  /** All but these columns. */
  readonly omit?: readonly string[];
  /** The view's name for a column, by the table's. */
  readonly rename?: Readonly<Record<string, string>>;
}

export interface ViewPart extends ViewTable {
  /** A left join. The part's row exists while any of its columns is not null. */
  readonly optional?: boolean;
  /** The base's column for each of the part's, where no single foreign key says so. */
  readonly on?: Readonly<Record<string, string>>;
}

export interface WritableViewOptions extends ViewAccess {
  readonly base: string | ViewTable;
  readonly parts?: readonly (string | ViewPart)[];
  /** A filter on the tables' columns. A write that would put a row outside it fails. */
  readonly where?: Sql;
  /** Whose rights writes use. `'definer'` if there are `grants` and no `securityInvoker`, as for any view. */
  readonly security?: 'definer' | 'invoker';
}

export type ViewDeclaration = Declared<'view', ViewOptions>;

export type WritableViewDeclaration = Declared<'writableView', WritableViewOptions>;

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

const ACCESS = {
  securityInvoker: boolean,
  securityBarrier: boolean,
  grants: either(isRecord, object({ select: roles, insert: roles, update: roles, delete: roles }), roles),
  columns: columnTypes,
};

const TABLE = {
  table: qualifiedName,
  pick: listOf(identifier),
  omit: listOf(identifier),
  rename: recordOf(identifier),
};

const PART = { ...TABLE, optional: boolean, on: all(recordOf(identifier), notEmpty) };

const VIEW = object(
  {
    ...ACCESS,
    ...BODY,
    query: bodyOrBuilder,
    insteadOf: object({ insert: bodyTemplate, update: bodyTemplate, delete: bodyTemplate }),
    checkOption: oneOf('local', 'cascaded'),
  },
  ['query'],
);

const WRITABLE_VIEW = object(
  {
    ...ACCESS,
    base: either(isRecord, object(TABLE, ['table']), qualifiedName),
    parts: listOf(either(isRecord, object(PART, ['table']), qualifiedName)),
    where: fragment,
    security,
  },
  ['base'],
);

export const validate = ({ kind, options }: ViewDeclaration | WritableViewDeclaration): Mistake[] =>
  (kind === 'view' ? VIEW : WRITABLE_VIEW)(options, []);

export const generatedNames = (): GeneratedNames => ({ typeSuffixes: ['', 'Row', 'Insert', 'Update'] });
