export { defineConfig, type Config } from './config.js';
export { enumType, fn, procedure, rowType, trigger, view, writableView } from './declarations.js';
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
} from './model.js';
export { plpgsql, rowOf, sql, tableOf } from './sql.js';
export { t } from './t.js';
