import { fork, type ChildProcess } from 'node:child_process';
import { homedir } from 'node:os';
import { join, sep } from 'node:path';
import { asError, type Diagnostic } from '../diagnostics/diagnostic.js';
import type { ProjectOptions } from '../project/config.js';
import { EMPTY_GLOSSARY, type Glossary } from './glossary.js';

/** The text of each file that is open in the editor. */
export type Unsaved = ReadonlyMap<string, string>;

/** The outcome of one run. */
export interface Report {
  readonly diagnostics: readonly Diagnostic[];
  /** The text has changed since it began, and another follows. */
  readonly isStale: boolean;
  /** The folder of declarations, and the files that they were read from. */
  readonly folder: string | undefined;
  readonly files: readonly string[];
  /** Only if it has changed. */
  readonly glossary: Glossary | undefined;
}

/** A process that has been busy this long without a pause is in an endless loop. */
const PATIENCE_MS = 60_000;

/** Keeps one project checked, and never waits for it. If its process ends, the next change starts another. */
export class Engine {
  glossary: Glossary = EMPTY_GLOSSARY;
  diagnostics: readonly Diagnostic[] = [];
  private last: Report | undefined;
  private child: ChildProcess | undefined;

  constructor(
    private readonly options: ProjectOptions,
    private readonly onDiagnostics: () => void,
  ) {}

  /** Whether a change to this file can change the outcome. If that is not known yet, it can. */
  reads(file: string): boolean {
    const { folder, files = [] } = this.last ?? {};
    return folder === undefined || file.startsWith(folder + sep) || files.includes(file);
  }

  check(unsaved: Unsaved): void {
    (this.child ??= this.start()).send(unsaved);
  }

  close(): void {
    const { child } = this;
    this.child = undefined;
    if (child?.connected) child.disconnect();
  }

  private start(): ChildProcess {
    // Nothing is written in the project, not even a cache.
    const { PG_ROUTINES_CACHE = join(homedir(), '.cache', 'pg-routines') } = process.env;
    const child = fork(new URL('./engine-process.js', import.meta.url), [JSON.stringify(this.options)], {
      cwd: this.options.cwd,
      env: { ...process.env, PG_ROUTINES_CACHE },
      execArgv: [],
      serialization: 'advanced',
      stdio: ['ignore', 'ignore', 'inherit', 'ipc'],
    });
    const watchdog = setTimeout(() => child.kill('SIGKILL'), PATIENCE_MS).unref();
    child.on('message', (message: Report | 'alive') => {
      watchdog.refresh();
      if (message !== 'alive' && child === this.child) this.take(message);
    });
    const onEnd = (): void => {
      clearTimeout(watchdog);
      if (child !== this.child) return;
      this.child = undefined;
      const message = 'the declarations ended the process that runs them, or never finished';
      this.show([
        asError({
          code: 'load-failed',
          message,
          remedy: 'Look for process.exit() or an endless loop. The next change tries again.',
        }),
      ]);
    };
    return child.on('exit', onEnd).on('error', onEnd);
  }

  private take(report: Report): void {
    this.last = report;
    this.glossary = report.glossary ?? this.glossary;
    if (!report.isStale) this.show(report.diagnostics);
  }

  private show(diagnostics: readonly Diagnostic[]): void {
    this.diagnostics = diagnostics;
    this.onDiagnostics();
  }
}
