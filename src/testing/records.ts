import { randomUUID } from 'node:crypto';
import { existsSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { digest } from '../sql/names.js';
import { groupBy } from '../support/collections.js';
import { applyChanges, namesIn } from '../support/files.js';
import type { Probe } from './probes.js';

/** Each test database leaves its counts in a file of its own, so that any number of processes can record at once. */

export interface Count extends Omit<Probe, 'at' | 'addsElse'> {
  readonly hits: number;
}

interface CoverageRecord {
  /** A hash of each file that the counts are about. */
  readonly files: Readonly<Record<string, string>>;
  readonly counts: readonly Count[];
}

const folderIn = (root: string): string => join(root, '.routines', 'coverage');

const hashOf = (file: string): string => (existsSync(file) ? digest(readFileSync(file, 'latin1')) : '');

/** Call it before the tests run. It gives the function that writes the record, and drops those that have been reported. */
export function startRecord(root: string, probes: readonly Probe[]): (hits: readonly number[]) => void {
  const folder = folderIn(root);
  const files = Object.fromEntries(
    [...new Set(probes.map(({ file }) => file))].map((file) => [file, hashOf(file)]),
  );
  for (const name of namesIn(folder).filter((each) => each.endsWith('.reported')))
    rmSync(join(folder, name), { force: true });
  return (hits) => {
    const counts = probes.map(({ file, line, column, branch }, i) => ({
      file,
      line,
      column,
      branch,
      hits: hits[i] ?? 0,
    }));
    applyChanges([
      { path: join(root, '.routines', '.gitignore'), content: '*\n' },
      {
        path: join(folder, `${randomUUID()}.json`),
        content: JSON.stringify({ files, counts } satisfies CoverageRecord),
      },
    ]);
  };
}

/** The sums over all records of the files as they are now. Nothing if there is none. */
export function takeRecords(root: string): Count[] | undefined {
  const paths = namesIn(folderIn(root))
    .filter((name) => /^[\w-]+\.(?:json|reported)$/.test(name))
    .map((name) => join(folderIn(root), name));
  const records = paths.map((path) => JSON.parse(readFileSync(path, 'utf8')) as CoverageRecord);
  const files = new Set(records.flatMap((record) => Object.keys(record.files)));
  const hashes = new Map([...files].map((file) => [file, hashOf(file)]));
  const current = records.filter((record) =>
    Object.entries(record.files).every(([file, hash]) => hashes.get(file) === hash),
  );
  for (const path of paths) renameSync(path, path.replace(/json$/, 'reported'));
  if (current.length === 0) return undefined;
  // One piece of source may be in several routines.
  const points = groupBy(
    current.flatMap(({ counts }) => counts),
    ({ file, line, column, branch }) => [file, line, column, branch].join(),
  );
  return [...points.values()].map((same) =>
    same.reduce((sum, { hits }) => ({ ...sum, hits: sum.hits + hits })),
  );
}
