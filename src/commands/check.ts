import { relative } from 'node:path';
import { asError } from '../diagnostics/diagnostic.js';
import { list } from '../diagnostics/words.js';
import { runGenerate, type CheckOptions, type GenerateResult } from './generate.js';

/**
 * Makes the checks of `generate` without writing, and fails if `generate` would change a file.
 *
 * @example
 * await check({ strict: true });
 */
export function check({ cwd, config, strict, onProgress }: CheckOptions = {}): Promise<GenerateResult> {
  return runGenerate(
    { cwd, config, strict, onProgress },
    ({ changes, migrations, conflicts, hazards }, settings) => {
      const wrappers = changes
        .filter(({ path }) => !path.startsWith(settings.migrations))
        .map(({ path }) => relative(settings.cwd, path));
      const remedy = 'Run `routines generate`, and commit what it writes.';
      const notes = hazards.map(({ level, object, reason }) => `${level}: ${object}: ${reason}`);
      const isMigrationStale = migrations.length > 0 || changes.length > wrappers.length;
      return [
        ...conflicts.map(({ key, first, second }) =>
          asError({
            code: 'branch-conflict',
            message: `${first} and ${second} come from two branches, and both change ${key}`,
            remedy,
          }),
        ),
        ...(isMigrationStale
          ? [
              asError({
                code: 'out-of-date',
                message: 'the migrations do not match the declarations',
                notes,
                remedy,
              }),
            ]
          : []),
        ...(wrappers.length > 0
          ? [
              asError({
                code: 'out-of-date',
                message: `the generated code is out of date: ${list(wrappers)}`,
                remedy,
              }),
            ]
          : []),
      ];
    },
    true,
  );
}
