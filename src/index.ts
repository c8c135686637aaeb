export { defineConfig, type Config } from './dsl/config.js';
export type {
  Columns,
  DomainDeclaration,
  EnumDeclaration,
  RowTypeDeclaration,
  Sql,
  Type,
} from './dsl/model.js';
export { atomic, plpgsql, rowOf, sql, tableOf } from './dsl/sql.js';
export { t } from './dsl/t.js';
export { domain } from './objects/domain/declare.js';
export { materializedView, type MaterializedViewDeclaration } from './objects/materialized-view/declare.js';
export { policy, type PolicyDeclaration } from './objects/policy/declare.js';
export { enumType } from './objects/enum/declare.js';
export type { Declaration } from './objects/model.js';
export {
  fn,
  procedure,
  type FunctionDeclaration,
  type ProcedureDeclaration,
} from './objects/routine/declare.js';
export { rowType } from './objects/row-type/declare.js';
export { trigger, type TriggerDeclaration } from './objects/trigger/declare.js';
export {
  view,
  writableView,
  type ViewDeclaration,
  type WritableViewDeclaration,
} from './objects/view/declare.js';
