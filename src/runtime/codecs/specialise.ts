import type { Codec, Wire } from './codec.js';
import type { Writer } from './writer.js';

/**
 * A loop over columns sees every key and every codec at one place in the code, which V8 can neither
 * inline nor cache. These functions unroll the loop for one row type. The unrolled code handles only
 * rows that are in order; for any other it defers to the loop, which alone reports errors. The loop also
 * serves where compiling is forbidden. Only numbers, and keys as JSON strings, enter the code.
 */

interface Column {
  readonly key: string;
  readonly codec: Codec;
  readonly nullable: boolean;
}

/** Which field of a result holds a column; and where in it, if the field is several columns' hexadecimal digits. */
export interface Place {
  readonly field: number;
  readonly at?: number;
}

type Reader<Row> = (fields: readonly (string | null)[]) => Row;
type RowCheck = (row: Record<string, unknown>) => void;
type RowWriter = (out: Writer, value: unknown) => void;

function compile<F>(columns: readonly Column[], general: F, source: string, checkSpelling?: RowCheck): F {
  if (columns.some(({ key }) => key in Object.prototype)) return general;
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see above
    const factory = new Function(
      'general',
      'checkSpelling',
      ...columns.map((_, i) => `c${i}`),
      `return ${source}`,
    );
    return (factory as (...scope: unknown[]) => F)(
      general,
      checkSpelling,
      ...columns.map(({ codec }) => codec),
    );
  } catch (error) {
    if ((error as Error).name === 'EvalError') return general;
    throw error;
  }
}

function reader<Row>(columns: readonly (Column & Place)[], general: Reader<Row>): Reader<Row> {
  const missing = columns.flatMap(({ nullable, field }) => (nullable ? [] : `f[${field}] === null`));
  const entries = columns.map(({ key, field, at }, i) => {
    const value =
      at === undefined
        ? `f[${field}] === null ? null : c${i}.parse(f[${field}])`
        : `c${i}.fixed.read(f[${field}], ${at})`;
    return `${JSON.stringify(key)}: ${value}`;
  });
  return compile(
    columns,
    general,
    `(f) => {
      if (${missing.join(' || ') || 'false'}) return general(f);
      try { return { ${entries.join(', ')} }; } catch { return general(f); }
    }`,
  );
}

/** Source that reads a row's columns into v0, v1 and so on, or else returns `otherwise`. */
function readColumns(columns: readonly Column[], otherwise: string): string {
  const reads = columns.map(({ key }, i) => `const v${i} = row[${JSON.stringify(key)}];`);
  const missing = columns.flatMap(({ nullable }, i) => (nullable ? [] : `v${i} == null`));
  const leftOut = columns.flatMap(({ nullable }, i) => (nullable ? `v${i} === undefined` : []));
  return `if (typeof row !== 'object' || row === null || Array.isArray(row)) return ${otherwise};
    ${reads.join(' ')}
    if (${missing.join(' || ') || 'false'}) return ${otherwise};
    if (${leftOut.join(' || ') || 'false'}) checkSpelling(row);`;
}

function writer(columns: readonly Column[], checkSpelling: RowCheck, general: RowWriter): RowWriter {
  const writes = columns.map(
    ({ codec }, i) =>
      `out.int32(${codec.oid}); if (v${i} == null) out.int32(-1); else c${i}.write(out, v${i});`,
  );
  return compile(
    columns,
    general,
    `(out, row) => {
      ${readColumns(columns, 'general(out, row)')}
      const start = out.reserve(4);
      try {
        out.int32(${columns.length}); ${writes.join(' ')}
        out.closeValue(start);
      } catch { out.length = start; general(out, row); }
    }`,
    checkSpelling,
  );
}

function wires(
  columns: readonly Column[],
  checkSpelling: RowCheck,
  general: (value: unknown) => Wire[],
): (value: unknown) => Wire[] {
  const fields = columns.map((_, i) => `v${i} == null ? null : c${i}.toWire(v${i})`);
  return compile(
    columns,
    general,
    `(row) => {
      ${readColumns(columns, 'general(row)')}
      try { return [${fields.join(', ')}]; } catch { return general(row); }
    }`,
    checkSpelling,
  );
}

export const specialise = { reader, writer, wires };
