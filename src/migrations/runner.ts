import { throwIfErrors } from '../diagnostics/diagnostic.js';
import { compareWithLedger, historyErrors, orderErrors, type Comparison } from './compare.js';
import type { Deploy } from './deploy.js';
import { resetAfter } from './execute.js';
import type { Migration } from './files.js';
import { readLedger, recordApplied, type Ledger } from './ledger.js';
import { applyWithoutTransaction, unfinishedError } from './no-transaction.js';
import { parseMigration, parseMigrations, type ParsedMigration } from './parse.js';
import { refuseSessionState } from './pooler.js';
import { requireSameSchema } from './search-path.js';
import { storesSettings } from './stored-settings.js';

export interface RunOptions {
  /** Applies a file that sorts before applied ones even if both change one object. */
  readonly allowOutOfOrder?: boolean | undefined;
  /** Makes every check, and applies nothing. */
  readonly dryRun?: boolean | undefined;
}

export interface RunResult {
  /** What this run applied, or with `dryRun` would apply. */
  readonly applied: readonly string[];
  /** What a later release has applied. */
  readonly ahead: readonly string[];
}

const names = (items: readonly { readonly name: string }[]): string[] => items.map(({ name }) => name);

/** Applies pending migrations, taking the lock afresh for each, so any number of deploys can share the work. */
class Run {
  private readonly applied: string[] = [];
  private parsed = new Map<string, ParsedMigration>();
  private pending: readonly Migration[] = [];
  /** The ledger that `pending` was worked out from. */
  private basis: Ledger | undefined;
  private comparison: Comparison | undefined;

  constructor(
    private readonly deploy: Deploy,
    private readonly migrations: readonly Migration[],
    private readonly options: RunOptions,
  ) {}

  async toEnd(): Promise<RunResult> {
    const { deploy } = this;
    const { connection } = deploy.database;
    deploy.takesUpSettings ||= this.migrations.some(storesSettings);
    // With nothing to do, a run takes no lock and writes nothing.
    deploy.ledger = await readLedger(connection);
    this.assess();
    this.parsed = new Map(parseMigrations(this.pending).map((migration) => [migration.name, migration]));
    const waiting = new Set(this.pending);
    await requireSameSchema(
      connection,
      this.migrations.filter((migration) => !waiting.has(migration)),
    );
    await refuseSessionState(deploy, [...this.parsed.values()]);
    if (this.options.dryRun) {
      await this.refuseUnresolved();
      return { applied: names(this.pending), ahead: names(this.comparison?.ahead ?? []) };
    }
    while (this.pending.length > 0) await deploy.retrying(connection, () => this.applyNext());
    return { applied: this.applied, ahead: names(this.comparison?.ahead ?? []) };
  }

  private assess(): void {
    this.basis = this.deploy.ledger;
    const comparison = compareWithLedger(this.migrations, this.basis?.entries ?? []);
    throwIfErrors([
      ...historyErrors(comparison),
      ...(this.options.allowOutOfOrder ? [] : orderErrors(this.migrations, comparison)),
    ]);
    this.comparison = comparison;
    this.pending = comparison.pending;
  }

  private next(): ParsedMigration | undefined {
    const [first] = this.pending;
    return first && (this.parsed.get(first.name) ?? parseMigration(first));
  }

  private async refuseUnresolved(): Promise<void> {
    const [migration, entry] = [this.next(), this.comparison?.unfinished];
    if (migration && entry && entry.state !== 'partial')
      throw await unfinishedError(this.deploy.database.connection, migration, entry);
  }

  private async applyNext(): Promise<void> {
    const { deploy } = this;
    const { connection } = deploy.database;
    const expected = this.next();
    const isWhole = (migration: ParsedMigration | undefined): boolean =>
      !migration?.noTransaction && !this.comparison?.unfinished;
    const lockedFor = isWhole(expected) ? expected?.units[0] : undefined;
    const pid = await deploy.lock(lockedFor);
    if (deploy.ledger !== this.basis) this.assess();
    const migration = this.next();
    // Another deploy may have moved on to a file that needs its transaction opened otherwise.
    const needed = isWhole(migration) ? migration?.units[0] : undefined;
    if (
      !migration ||
      Boolean(needed) !== Boolean(lockedFor) ||
      needed?.begin?.text !== lockedFor?.begin?.text
    )
      return connection.rollback();
    await this.refuseUnresolved();

    const started = performance.now();
    const elapsed = (): number => Math.round(performance.now() - started);
    if (!needed) {
      await applyWithoutTransaction(deploy, migration, this.comparison?.unfinished?.stepsDone ?? 0);
    } else {
      await deploy.runUnit(connection, pid, migration, needed);
      const revision = await deploy.commit(
        connection,
        migration,
        needed,
        `set constraints all immediate; ${resetAfter(migration)}; ${recordApplied(migration, elapsed())}`,
      );
      // Only the revision is looked at again: if it has moved, the ledger is read afresh.
      deploy.ledger = this.basis = { revision: revision ?? '', entries: [] };
    }
    this.pending = this.pending.slice(1);
    this.applied.push(migration.name);
    deploy.onEvent({ kind: 'applied', name: migration.name, durationMs: elapsed() });
  }
}

export function runMigrations(
  deploy: Deploy,
  migrations: readonly Migration[],
  options: RunOptions,
): Promise<RunResult> {
  return new Run(deploy, migrations, options).toEnd();
}
