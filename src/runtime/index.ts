export type {
  Adapted,
  Adapter,
  AdapterQuery,
  BatchOptions,
  CallOptions,
  Db,
  Notice,
  ServerFields,
  StreamOptions,
} from './call-types.js';
export { adapt } from './adapt.js';
export { CancelledError, InputError, ResultError, RoutineError, ServerError } from './errors.js';
export type { Shape } from './shapes.js';
export type {
  Generic,
  MaterializedView,
  Nested,
  Numeric,
  Polymorphic,
  Procedure,
  ReadonlyNested,
  RowFunction,
  SetFunction,
  Table,
  ValueFunction,
  Widened,
  With,
} from './wrapper-types.js';
export { materializedView, procedure, rowFunction, setFunction, valueFunction } from './wrappers.js';
export type { Frame } from './frames.js';
