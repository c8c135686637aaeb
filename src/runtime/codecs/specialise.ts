import type { Codec } from './codec.js';
import type { Writer } from './writer.js';

/**
 * A loop over columns sees every key and every codec at one place in the code, which V8 can neither
 * inline nor cache. These functions unroll the loop for one row type. The unrolled code handles only
 * rows that are in order; for any other it defers to the loop, which alone reports errors. The loop also
 * serves where compiling is forbidden. Keys enter the code as JSON strings and nothing else does.
 */

interface Column {
  readonly key: string;
  readonly codec: Codec;
  readonly nullable: boolean;
}

type Reader<Row> = (fields: readonly (string | null)[]) => Row;
type RowWriter = (out: Writer, value: unknown) => void;

function compile<F>(columns: readonly Column[], general: F, source: string): F {
  if (columns.some(({ key }) => key in Object.prototype)) return general;
  try {
    // eslint-disable-next-line @typescript-eslint/no-implied-eval -- see above
    const factory = new Function('general', ...columns.map((_, i) => `c${i}`), `return ${source}`);
    return (factory as (...scope: unknown[]) => F)(general, ...columns.map(({ codec }) => codec));
  } catch (error) {
    if ((error as Error).name === 'EvalError') return general;
    throw error;
  }
}

function reader<Row>(columns: readonly Column[], general: Reader<Row>): Reader<Row> {
  const missing = columns.flatMap(({ nullable }, i) => (nullable ? [] : `f[${i}] === null`));
  const entries = columns.map(
    ({ key }, i) => `${JSON.stringify(key)}: f[${i}] === null ? null : c${i}.parse(f[${i}])`,
  );
  return compile(
    columns,
    general,
    `(f) => {
      if (${missing.join(' || ') || 'false'}) return general(f);
      try { return { ${entries.join(', ')} }; } catch { return general(f); }
    }`,
  );
}

function writer(columns: readonly Column[], general: RowWriter): RowWriter {
  const reads = columns.map(({ key }, i) => `const v${i} = row[${JSON.stringify(key)}];`);
  const missing = columns.flatMap(({ nullable }, i) => (nullable ? [] : `v${i} == null`));
  const writes = columns.map(
    (_, i) => `out.int32(c${i}.oid); if (v${i} == null) out.int32(-1); else c${i}.write(out, v${i});`,
  );
  return compile(
    columns,
    general,
    `(out, row) => {
      if (typeof row !== 'object' || row === null || Array.isArray(row)) return general(out, row);
      ${reads.join(' ')}
      if (${missing.join(' || ') || 'false'}) return general(out, row);
      const start = out.reserve(4);
      try {
        out.int32(${columns.length}); ${writes.join(' ')}
        out.closeValue(start);
      } catch { out.length = start; general(out, row); }
    }`,
  );
}

export const specialise = { reader, writer };
