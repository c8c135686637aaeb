export type { BatchOptions } from './calls/batched.js';
export type { StreamOptions } from './calls/stream.js';
export type { CallOptions } from './calls/watch.js';
export type { Db } from './drivers/index.js';
export { CancelledError, InputError, ResultError, RoutineError, ServerError } from './errors.js';
export type { Shape } from './shapes.js';
export type {
  Generic,
  Polymorphic,
  Procedure,
  RowFunction,
  SetFunction,
  Table,
  ValueFunction,
  Widened,
} from './wrapper-types.js';
export { procedure, rowFunction, setFunction, valueFunction } from './wrappers.js';
