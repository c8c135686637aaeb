import { relative } from 'node:path';
import { asError } from '../diagnostics/diagnostic.js';
import { list } from '../diagnostics/words.js';
import type { Outcome } from '../generate/outcome.js';
import { hostOf, readHistory } from '../hosts/index.js';
import { isWithin, type Settings } from '../project/config.js';
import { runGenerate, type CheckOptions, type GenerateResult } from './generate.js';
import type { DatabaseOptions } from './run.js';

/** A host may apply a history that has gone wrong without a word, so its ledger is looked at wherever one is named. */
async function withLedger(outcome: Outcome, settings: Settings, url: string | undefined): Promise<Outcome> {
  const host = hostOf(settings);
  if (!host && url === undefined) return outcome;
  const { consultLedger, ledgerFindings } = await import('../hosts/review.js');
  const migrations = await readHistory(settings);
  const consulted = await consultLedger(settings, migrations, url);
  if ('unread' in consulted)
    return {
      ...outcome,
      notes: [`${host?.title ?? ''}'s ledger was not compared with the files: ${consulted.unread ?? ''}.`],
    };
  const found = ledgerFindings(host, settings, consulted.label, migrations, consulted.record);
  return { ...outcome, notes: [], warnings: [...outcome.warnings, ...found] };
}

/**
 * Makes the checks of `generate` without writing, and fails if `generate` would change a file. With a host,
 * or with `url`, it also compares the files with the database's ledger.
 *
 * @example
 * await check({ strict: true });
 */
export function check({
  cwd,
  config,
  strict,
  onProgress,
  url,
}: CheckOptions & Pick<DatabaseOptions, 'url'> = {}): Promise<GenerateResult> {
  return runGenerate(
    { cwd, config, strict, onProgress },
    ({ changes, migrations, conflicts, hazards }, settings) => {
      const wrappers = changes
        .filter(({ path }) => isWithin(path, settings.generated) && !isWithin(path, settings.migrations))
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
    (outcome, settings) => withLedger(outcome, settings, url),
  );
}
