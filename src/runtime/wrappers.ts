import type { BatchOptions, CallOptions, StreamOptions } from './call-types.js';
import { batched } from './calls/batched.js';
import { callOnce, type Callable } from './calls/call.js';
import { tableExpression, valueExpression } from './calls/compose.js';
import { compileFunction, type CompiledFunction } from './calls/function.js';
import { many } from './calls/many.js';
import { instances } from './calls/polymorphism.js';
import { compileProcedure } from './calls/procedure.js';
import { compileRoutine } from './calls/routine.js';
import { stream } from './calls/stream.js';
import { execute } from './drivers/driver.js';
import { isDriverError, ServerError } from './errors.js';
import type { FunctionSpec, ProcedureSpec, RoutineSpec } from './shapes.js';
import type {
  MaterializedView,
  Procedure,
  RowFunction,
  SetFunction,
  ValueFunction,
} from './wrapper-types.js';

/** The binders that generated code calls. A routine is compiled on its first call, so an import costs little. */

function failed({ errors = {} }: RoutineSpec, error: unknown, name?: string): boolean {
  if (!(error instanceof ServerError) || !isDriverError(error.cause)) return false;
  const { failure, code } = error as ServerError;
  return failure !== undefined && errors[failure] === code && (name === undefined || name === failure);
}

function wrapper(
  spec: RoutineSpec,
  callable: (args: unknown) => Callable<unknown>,
  members: object = {},
): unknown {
  return Object.assign(
    (db: unknown, args?: unknown, options?: CallOptions) => callOnce(callable(args), db, args, options),
    {
      batched: (db: unknown, args: unknown, options: BatchOptions) =>
        batched(callable(args), db, args, options),
      failed: (error: unknown, name?: string) => failed(spec, error, name),
      ...members,
    },
  );
}

/** For generated code: binds a function that returns a set. */
export function setFunction<Args, Row, Failure extends string = never, Columns = Row>(
  spec: FunctionSpec,
): SetFunction<Args, Row, Failure, Columns> {
  const compiled = instances(spec, (bindings) => compileFunction(spec, bindings, true));
  return wrapper(spec, compiled, {
    stream: (db: unknown, args?: unknown, options?: StreamOptions) =>
      stream(compiled(args), db, args, options),
    batched: async (db: unknown, args: unknown, options: BatchOptions) =>
      (await batched(compiled(args), db, args, options)).flat(),
    many: (db: unknown, list: unknown, options?: CallOptions) => many(compiled, db, list, options),
    from: (args?: unknown) => tableExpression(compiled(args), args),
  }) as SetFunction<Args, Row, Failure, Columns>;
}

function singleFunction(
  spec: FunctionSpec,
  members: (compiled: (args: unknown) => CompiledFunction) => object,
): unknown {
  const compiled = instances(spec, (bindings) => {
    const fn = compileFunction(spec, bindings, false);
    const first: Callable<unknown> = {
      routine: fn.routine,
      readsUserTypes: fn.readsUserTypes,
      run: async (session, values) => (await fn.run(session, values))[0],
    };
    return { fn, first };
  });
  const fnFor = (args: unknown): CompiledFunction => compiled(args).fn;
  return wrapper(spec, (args) => compiled(args).first, {
    ...members(fnFor),
    many: async (db: unknown, list: unknown, options?: CallOptions) =>
      (await many(fnFor, db, list, options)).map(([only]) => only),
  });
}

/** For generated code: binds a function that returns one value, or nothing. */
export function valueFunction<Args, Result, Failure extends string = never>(
  spec: FunctionSpec,
): ValueFunction<Args, Result, Failure> {
  return singleFunction(spec, (compiled) => ({
    expr: (args?: unknown) => valueExpression(compiled(args), args),
  })) as ValueFunction<Args, Result, Failure>;
}

/** For generated code: binds a function whose OUT parameters make one row. */
export function rowFunction<Args, Result, Failure extends string = never>(
  spec: FunctionSpec,
): RowFunction<Args, Result, Failure> {
  return singleFunction(spec, (compiled) => ({
    from: (args?: unknown) => tableExpression(compiled(args), args),
  })) as RowFunction<Args, Result, Failure>;
}

/** For generated code: binds a procedure. */
export function procedure<Args, Result, Failure extends string = never>(
  spec: ProcedureSpec,
): Procedure<Args, Result, Failure> {
  return wrapper(
    spec,
    instances(spec, (bindings) => compileProcedure(spec, bindings)),
  ) as Procedure<Args, Result, Failure>;
}

/** For generated code: binds a materialized view. */
export function materializedView(spec: Pick<RoutineSpec, 'name'>): MaterializedView {
  return {
    async refresh(db, options) {
      const routine = compileRoutine(spec, {}, []);
      const text = `refresh materialized view ${options?.concurrently ? 'concurrently ' : ''}${routine.sql}`;
      return callOnce(
        { routine, readsUserTypes: false, run: (session) => execute(session, text) },
        db,
        {},
        options,
      );
    },
  };
}
