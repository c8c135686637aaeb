import { relative, resolve, sep } from 'node:path';
import { asError, CommandError, failure } from '../diagnostics/diagnostic.js';
import { percent } from '../diagnostics/words.js';
import type { ProjectOptions } from '../project/config.js';
import { groupBy, sortBy } from '../support/collections.js';
import { applyChanges } from '../support/files.js';
import { takeRecords, type Count } from '../testing/records.js';
import { inProject } from './run.js';

export interface CoverageOptions extends ProjectOptions {
  /** Where to write lcov, in place of `coverage/routines.lcov` in the project. */
  readonly lcov?: string | undefined;
  /** Fails if less than this percentage of the statements, or of the branches, has run. */
  readonly threshold?: number | undefined;
}

export interface Share {
  readonly covered: number;
  readonly total: number;
}

interface Shares {
  readonly statements: Share;
  readonly branches: Share;
}

export interface CoverageResult extends Shares {
  /** Paths are relative to `cwd`. `uncovered` has the lines with a statement or a branch that has not run. */
  readonly files: readonly (Shares & { readonly file: string; readonly uncovered: readonly number[] })[];
  readonly lcov: string;
}

const isBranch = ({ branch }: Count): boolean => branch !== undefined;

const shareOf = (counts: readonly Pick<Count, 'hits'>[]): Share => ({
  covered: counts.filter(({ hits }) => hits > 0).length,
  total: counts.length,
});

const sharesOf = (counts: readonly Count[]): Shares => ({
  statements: shareOf(counts.filter((each) => !isBranch(each))),
  branches: shareOf(counts.filter(isBranch)),
});

/** A line counts as often as its first statement has run. */
function lcovOf(path: string, counts: readonly Count[]): string {
  const lines = [
    ...groupBy(
      counts.filter((each) => !isBranch(each)),
      ({ line }) => line,
    ).values(),
  ].flatMap((same) => same.slice(0, 1));
  const branches = counts.filter(isBranch);
  return [
    `SF:${path.replaceAll(sep, '/')}`,
    ...branches.map(({ line, column, branch = 0, hits }) => `BRDA:${line},${column},${branch},${hits}`),
    `BRF:${branches.length}\nBRH:${shareOf(branches).covered}`,
    ...lines.map(({ line, hits }) => `DA:${line},${hits}`),
    `LF:${lines.length}\nLH:${shareOf(lines).covered}`,
    'end_of_record\n',
  ].join('\n');
}

/**
 * Reports what test databases with `coverage: true` have recorded since the last report, and writes it as lcov.
 *
 * @example
 * const { statements } = await coverage({ threshold: 80 });
 */
export function coverage(options: CoverageOptions = {}): Promise<CoverageResult> {
  return inProject(options, ({ root, cwd }) => {
    const { threshold = 0 } = options;
    if (!(threshold >= 0 && threshold <= 100))
      throw failure({
        code: 'bad-usage',
        message: 'the threshold must be from 0 to 100',
        remedy: 'It is a percentage.',
      });
    const counts = takeRecords(root)?.sort((a, b) => a.line - b.line || a.column - b.column);
    if (!counts)
      throw failure({
        code: 'not-found',
        message: 'no coverage has been recorded for the declarations as they are now',
        remedy: 'Run tests that call createTestDatabase({ coverage: true }), and close() each database.',
      });
    const byFile = sortBy(
      groupBy(counts, ({ file }) => file),
      ([file]) => file,
    );
    const lcov =
      options.lcov === undefined ? resolve(root, 'coverage', 'routines.lcov') : resolve(cwd, options.lcov);
    applyChanges([
      { path: lcov, content: byFile.map(([file, own]) => lcovOf(relative(root, file), own)).join('') },
    ]);

    const files = byFile.map(([file, own]) => ({
      file: relative(cwd, file),
      ...sharesOf(own),
      uncovered: [...new Set(own.flatMap(({ line, hits }) => (hits > 0 ? [] : line)))],
    }));
    const result = { ...sharesOf(counts), files, lcov: relative(cwd, lcov) };
    const shortfalls = (['statements', 'branches'] as const)
      .filter((what) => 100 * result[what].covered < threshold * result[what].total)
      .map((what) =>
        asError({
          code: 'low-coverage',
          message: `${percent(result[what].covered, result[what].total)} of the ${what} have run, and the threshold is ${threshold}%`,
          remedy: 'Test the lines that are listed as not covered.',
        }),
      );
    if (shortfalls.length > 0) throw new CommandError(shortfalls, result);
    return Promise.resolve(result);
  });
}
