import { failure, locationAt, messageOf, offsetAt, type CommandError } from '../../diagnostics/diagnostic.js';
import { directive } from '../../migrations/directives.js';
import { StatementFailure } from '../../migrations/execute.js';
import type { Query } from '../../migrations/files.js';
import { Modules } from '../../project/modules.js';
import { splitScript } from '../../sql/script.js';
import { runStep, type Step } from './recorder.js';

/**
 * A Kysely migration as SQL: what its code sends when no query finds a row. Each statement stands on the line that
 * sent it, where there is room, and is followed by that line's number. `// routines:` comments become directives.
 */

export type Direction = 'up' | 'down';

export interface Transcript {
  readonly text: string;
  /** Whether it asks for rows, and so may do otherwise on a database. */
  readonly readsRows: boolean;
  /** False if it gave up for want of them. */
  readonly isWhole: boolean;
}

export const LINE_MARK = /^-- line (\d+)$/;

interface Directive {
  readonly line: number;
  readonly text: string;
}

const TARGET_ONLY = directive('target-only');

const OPENS_STEP = /\b(?:function|const|let|var)\s+(up|down)\b|^\s*(?:async\s+|exports\.)?(up|down)\s*[(:=]/;

function directivesOf(source: string, direction: Direction): Directive[] {
  let within = 'up';
  return source.split('\n').flatMap((text, i) => {
    const [, declared, member] = OPENS_STEP.exec(text) ?? [];
    within = declared ?? member ?? within;
    const written = /^\s*\/\/\s*(routines:.*?)\s*$/.exec(text)?.[1];
    return written && within === direction ? { line: i + 1, text: `-- ${written}` } : [];
  });
}

const asksForRows = (sql: string): boolean =>
  splitScript(sql).statements.some(
    ({ verb, text }) =>
      /^(?:select|with|show|table|values|)$/.test(verb) ||
      (/^(?:insert|update|delete|merge)$/.test(verb) && /\breturning\b/i.test(text)),
  );

/** One migration's module, loaded afresh. */
export class Script {
  private constructor(
    private readonly path: string,
    private readonly modules: Modules,
    private readonly steps: Partial<Record<Direction, Step>>,
    private readonly isCamel: boolean,
  ) {}

  /** Nothing if the module has no `up`, since Kysely then passes over it. */
  static async load(root: string, path: string, isCamel: boolean): Promise<Script | undefined> {
    const modules = new Modules(root, true);
    const loaded = await modules.load([path], (_, error) => {
      throw failure({ code: 'bad-migration', ...modules.describeFailure(path, error) });
    });
    const exports = loaded.get(path);
    const steps = ([exports?.default, exports] as (Partial<Record<Direction, Step>> | undefined)[]).find(
      (each) => typeof each?.up === 'function',
    );
    return steps && new Script(path, modules, steps, isCamel);
  }

  get imports(): string[] {
    return [...this.modules.files].filter((file) => file !== this.path);
  }

  /** Nothing if there is no such function. */
  async transcribe(direction: Direction): Promise<Transcript | undefined> {
    if (!this.steps[direction]) return undefined;
    let [text, at, readsRows, isWhole] = ['', 1, false, true];
    const put = (line: number, piece: string): void => {
      const added = `${'\n'.repeat(Math.max(0, line - at))}${piece}\n`;
      text += added;
      at += added.split('\n').length - 1;
    };
    const rest = await this.walk(direction, (sql, line, directives) => {
      for (const each of directives) put(each.line, each.text);
      const last = splitScript(sql).statements.at(-1);
      if (last) put(line, `${sql.slice(0, last.end).trimStart()}; -- line ${line}`);
      readsRows ||= asksForRows(sql);
      return Promise.resolve({ rows: [], rowCount: 0 });
    }).catch((error: unknown) => {
      if (!readsRows && direction === 'up') throw this.threw(error);
      isWhole = false;
      return [];
    });
    for (const each of rest) put(each.line, each.text);
    return { text, readsRows, isWhole };
  }

  /** Runs `up` on a database. `text` is its transcript. */
  async run(text: string, query: Query): Promise<void> {
    await this.walk('up', (sql, line, directives) =>
      directives.some((each) => each.text === TARGET_ONLY)
        ? Promise.resolve({ rows: [], rowCount: 0 })
        : query(sql, offsetAt(text, line, 1)),
    ).catch((error: unknown) => {
      throw error instanceof StatementFailure ? error : this.threw(error);
    });
  }

  /** Tells of each statement, with the directives that stand before it. Returns those that stand after the last. */
  private async walk(
    direction: Direction,
    listener: (sql: string, line: number, directives: readonly Directive[]) => ReturnType<Query>,
  ): Promise<Directive[]> {
    let waiting = directivesOf(this.modules.text(this.path), direction);
    let previous = { line: 1, marks: [] as Directive[] };
    const step: Step = (db) => this.steps[direction]?.(db) ?? Promise.resolve();
    await runStep(step, this.isCamel, (sql, trace) => {
      const line = this.modules.linesIn(this.path, trace).at(-1) ?? previous.line;
      // A loop sends many statements from one line, and the mark is for them all.
      const due = [
        ...(line === previous.line ? previous.marks : []),
        ...waiting.filter((each) => each.line < line),
      ];
      waiting = waiting.filter((each) => each.line >= line);
      previous = { line, marks: due.filter(({ text }) => text === TARGET_ONLY) };
      return listener(sql, line, due);
    });
    return waiting;
  }

  private threw(error: unknown): CommandError {
    return failure({
      code: 'migration-failed',
      message: messageOf(error).split('\n')[0] ?? '',
      location: this.modules.thrownAt(error) ?? locationAt(this.path, this.modules.text(this.path), 0),
      remedy:
        'The migration threw this in the shadow, which has only the rows that migrations insert. Let it do without others.',
    });
  }
}
