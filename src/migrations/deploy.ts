import { setTimeout as sleep } from 'node:timers/promises';
import { isFault, type Connection } from '../database/connection.js';
import type { Database } from '../database/open.js';
import { failure } from '../diagnostics/diagnostic.js';
import { count } from '../diagnostics/words.js';
import type { Statement } from '../sql/script.js';
import { BlockerWatch } from './blockers.js';
import {
  describeFailure,
  execute,
  executeAll,
  isDependencyFailure,
  missingRole,
  StatementFailure,
} from './execute.js';
import type { Migration } from './files.js';
import { createLedger, readLedger, SELECT_REVISION, type Ledger } from './ledger.js';
import { parseMigration, type Unit } from './parse.js';
import { TAKE_UP_SETTINGS } from './stored-settings.js';

/** Limits on how a deploy may hold up the database's other users. */
export interface Limits {
  /** The longest wait for a lock, in milliseconds; 1,000 unless set, and 0 for no limit. */
  readonly lockTimeout?: number | undefined;
  /** How often a file that ran into that is tried again; 10 unless set. */
  readonly lockRetries?: number | undefined;
  /** The longest that one statement may take, in milliseconds; the server's own limit unless set. */
  readonly statementTimeout?: number | undefined;
}

export type DeployEvent =
  | { readonly kind: 'waiting' }
  | {
      readonly kind: 'blocked';
      readonly name: string;
      readonly blockers: readonly string[];
      readonly retryInMs: number;
    }
  | { readonly kind: 'applied'; readonly name: string; readonly durationMs: number };

/** What the server said while it ran a file: a `raise warning`, or a notice of its own. */
export interface MigrationNotice {
  readonly name: string;
  readonly severity: string;
  readonly message: string;
}

/** "routines" in ASCII. Every release must take the same lock. */
const LOCK_KEY = 0x726f7574696e6573n;

/** A lock timeout, a deadlock, and a serialization failure in a file that chose its own isolation level. */
const TRY_AGAIN = ['55P03', '40P01', '40001'];

const jittered = (ms: number): number => Math.round(ms * (0.5 + Math.random() / 2));

/** One command's exclusive use of one database's ledger. */
export class Deploy {
  /** As of the last time that the lock was taken. */
  ledger: Ledger | undefined;
  /** Whether a pooler in transaction mode stands between. Found out only where a no-transaction file is to run. */
  sharesSessions = false;
  /** Whether settings may have been stored for the database since this session began. */
  takesUpSettings = false;
  private readonly blockerWatch: BlockerWatch;
  private readonly lockTimeout: number;
  private hasWaited = false;
  private blockers: string[] = [];

  constructor(
    readonly database: Database,
    private readonly limits: Limits,
    readonly onEvent: (event: DeployEvent) => void,
    private readonly onNotice?: (notice: MigrationNotice) => void,
  ) {
    this.blockerWatch = new BlockerWatch(database);
    this.lockTimeout = limits.lockTimeout ?? 1000;
  }

  /** Statements that open a transaction under the limits. They end with the backend's process ID. */
  begin(unit?: Unit): string {
    const { statementTimeout } = this.limits;
    const own = unit?.begin && /\b(?:isolation|read)\b/i.test(unit.begin.text) ? unit.begin.text : undefined;
    return [
      own ?? 'begin isolation level read committed',
      `set local lock_timeout = ${this.lockTimeout}`,
      ...(statementTimeout === undefined ? [] : [`set local statement_timeout = ${statementTimeout}`]),
      ...(this.takesUpSettings ? [TAKE_UP_SETTINGS] : []),
      'select pg_catalog.pg_backend_pid()',
    ].join('; ');
  }

  /**
   * Opens a transaction that holds the lock, with `ledger` up to date. The lock ends with the transaction,
   * so it works through a pooler. A waiter polls from outside any transaction: a snapshot of its own would
   * hold up the CREATE INDEX CONCURRENTLY that it is waiting for.
   */
  async lock(unit?: Unit): Promise<string> {
    const { connection } = this.database;
    for (let pause = 20; ; pause = Math.min(pause * 2, 500)) {
      const statements = [
        this.begin(unit),
        `select pg_catalog.pg_try_advisory_xact_lock(${LOCK_KEY})`,
        ...(this.ledger && unit ? [SELECT_REVISION] : []),
      ];
      const [pid, isLocked, revision] = (await connection.run(statements.join('; '))).map(([value]) => value);
      if (isLocked !== 't') {
        await connection.run('rollback');
        if (!this.hasWaited) this.onEvent({ kind: 'waiting' });
        this.hasWaited = true;
        await sleep(jittered(pause));
        continue;
      }
      // Without a unit, this transaction may stay idle while another connection works, and must hold no table.
      const isCurrent = this.ledger !== undefined && this.ledger.revision === revision;
      if (!isCurrent) this.ledger = await connection.tentatively(() => readLedger(connection));
      if (this.ledger) return pid ?? '';
      await createLedger(connection);
      await connection.run('commit');
    }
  }

  /** Runs one statement of a file, and passes on what the server says meanwhile. */
  execute(connection: Connection, migration: Migration, statement: Statement): Promise<void> {
    return this.listening(connection, migration, () =>
      execute(connection, migration, statement, this.database.scratch),
    );
  }

  private async listening<T>(
    connection: Connection,
    { name }: Migration,
    work: () => Promise<T>,
  ): Promise<T> {
    connection.onNotice = ({ severity = 'NOTICE', message = '' }) => {
      // That is what IF EXISTS was written for.
      if (!message.endsWith(', skipping')) this.onNotice?.({ name, severity, message });
    };
    try {
      return await work();
    } finally {
      connection.onNotice = undefined;
    }
  }

  /** Runs statements in the open transaction of backend `pid`, and notes who holds them up. */
  async runUnit(
    connection: Connection,
    pid: string,
    migration: Migration,
    { statements }: Unit,
  ): Promise<void> {
    const stop = this.blockerWatch.watch(pid, this.lockTimeout);
    try {
      await this.listening(connection, migration, () =>
        executeAll(connection, migration, statements, this.database.scratch),
      );
    } finally {
      this.blockers = stop();
    }
  }

  /** Commits, with these statements last, and returns the last value that they give. */
  async commit(
    connection: Connection,
    migration: Migration,
    unit: Unit,
    sql: string,
  ): Promise<string | undefined> {
    const last = unit.statements.at(-1);
    // Deferred triggers run now.
    return this.listening(connection, migration, () => connection.value(`${sql}; commit`)).catch(
      (error: unknown) => {
        throw last && isFault(error) ? new StatementFailure(migration, last, error) : error;
      },
    );
  }

  /** Repeats a transaction that could not get its locks, leaving the table to others in between. */
  async retrying<T>(connection: Connection, transaction: () => Promise<T>): Promise<T> {
    const retries = this.limits.lockRetries ?? 10;
    for (let attempt = 0; ; attempt++) {
      try {
        return await transaction();
      } catch (error) {
        await connection.rollback();
        const role = missingRole(error);
        if (role !== undefined && (await this.database.provideRole?.(role))) continue;
        if (!(error instanceof StatementFailure && TRY_AGAIN.includes(error.fault.code))) throw error;
        const { blockers } = this;
        if (attempt >= retries) {
          throw failure({
            ...describeFailure(
              error,
              'End that transaction or wait for it, and run this again; or raise --lock-timeout or --lock-retries.',
            ),
            code: 'lock-timeout',
            message: `${error.migration.name} could not get a lock in ${count(attempt + 1, 'attempt')}: ${error.message}`,
            notes: blockers.map((blocker) => `Blocked by ${blocker}`),
          });
        }
        const retryInMs = jittered(Math.min(250 * 2 ** attempt, 10_000));
        this.onEvent({ kind: 'blocked', name: error.migration.name, blockers, retryInMs });
        await sleep(retryInMs);
      }
    }
  }

  close(): void {
    this.blockerWatch.close();
  }
}

const ALREADY_EXISTS = ['42P06', '42P07', '42710', '42723'];

function adviceFor(error: StatementFailure): string {
  if (isDependencyFailure(error))
    return 'If a declared object is in its way, run `routines generate`, which makes the file take that down and put it back.';
  if (ALREADY_EXISTS.includes(error.fault.code) && parseMigration(error.migration).isBaseline)
    return 'If this database already has the schema, run `routines migrate --baseline`.';
  return `${missingRole(error) === undefined ? 'Correct the cause' : 'Create the role'}, and run this again.`;
}

export async function withDeploy<T>(
  database: Database,
  limits: Limits,
  onEvent: (event: DeployEvent) => void,
  work: (deploy: Deploy) => Promise<T>,
  onNotice?: (notice: MigrationNotice) => void,
): Promise<T> {
  const deploy = new Deploy(database, limits, onEvent, onNotice);
  try {
    return await work(deploy);
  } catch (error) {
    await database.connection.rollback();
    if (!(error instanceof StatementFailure)) throw error;
    throw failure(describeFailure(error, `Nothing of this file was applied. ${adviceFor(error)}`));
  } finally {
    deploy.close();
  }
}
