export { defineConfig, type Config } from './dsl/config.js';
export { enumType, fn, procedure, rowType, trigger, view, writableView } from './dsl/declarations.js';
export type {
  Columns,
  Declaration,
  EnumDeclaration,
  FunctionDeclaration,
  ProcedureDeclaration,
  RowTypeDeclaration,
  Sql,
  TriggerDeclaration,
  Type,
  ViewDeclaration,
  WritableViewDeclaration,
} from './dsl/model.js';
export { plpgsql, rowOf, sql, tableOf } from './dsl/sql.js';
export { t } from './dsl/t.js';
