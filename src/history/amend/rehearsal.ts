import type { Shadow } from '../../database/shadow.js';
import { isDependencyFailure, missingRole, StatementFailure } from '../../migrations/execute.js';
import { statementsOf, type ParsedMigration } from '../../migrations/parse.js';
import { runStatements } from '../../migrations/replay.js';
import type { Step } from '../../plan/plan.js';
import { PlanFailure, runSteps } from '../../plan/prove.js';
import type { Statement } from '../../sql/script.js';

/** A hand-written file's statements, tried in the shadow's open transaction. */
export class Rehearsal {
  readonly statements: readonly Statement[];

  constructor(
    readonly shadow: Shadow,
    readonly migration: ParsedMigration,
  ) {
    this.statements = statementsOf(migration);
  }

  /** Runs those from `first` up to `end`, after these steps. */
  async run(steps: readonly Step[], first: number, end: number): Promise<void> {
    await runSteps(this.shadow.connection, steps);
    await runStatements(this.shadow, this.migration, this.statements.slice(first, end));
  }

  /** Keeps what the work does, unless it fails. The shadow is then as it was, and the failure is returned. */
  async failureOf(work: () => Promise<unknown>): Promise<StatementFailure | PlanFailure | undefined> {
    const { connection } = this.shadow;
    await connection.run('savepoint rehearsal');
    try {
      await work();
      await connection.run('release rehearsal');
      return undefined;
    } catch (error) {
      if (!(error instanceof StatementFailure || error instanceof PlanFailure) || missingRole(error))
        throw error;
      await connection.run('rollback to rehearsal; release rehearsal');
      return error;
    }
  }

  /** The same, but nothing is kept. */
  trial(work: () => Promise<unknown>): ReturnType<Rehearsal['failureOf']> {
    return this.shadow.connection.tentatively(() => this.failureOf(work));
  }
}

export const isBlocked = (failure: Error | undefined): failure is StatementFailure =>
  failure instanceof StatementFailure && isDependencyFailure(failure);
