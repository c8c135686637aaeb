import {
  isFault,
  type Connection,
  type ResultColumn,
  type Row,
  type ServerFault,
} from '../database/connection.js';
import { offsetOfPosition } from '../sql/lexer.js';
import { ident } from '../sql/quote.js';
import type { TypeRef } from '../sql/types.js';
import { as, parseSql, type Node } from '../sql/ast.js';
import { findReferences, type Reference } from './references.js';
import type { Schema } from './schema.js';
import { meaningOf, type Meaning, type Records, type Scope } from './scope.js';

/**
 * Has the server analyse one statement of a body without running it. Each variable becomes a null of its
 * type. A name that may also be a column is first left alone, and replaced if the server finds no such column.
 */

export interface Probe {
  readonly tree: Node | undefined;
  /** The statement as it was last sent. */
  readonly sent: string;
  readonly columns: readonly ResultColumn[] | undefined;
  readonly fault?: { readonly error: ServerFault; readonly offset: number | undefined } | undefined;
  /** Names that are both a variable and a column. */
  readonly clashes: readonly Reference[];
  /** The names that were taken for variables. */
  readonly variables: readonly (readonly [Reference, Meaning])[];
  /** A value of unknown type went in, so an error about types proves nothing. */
  readonly isVague: boolean;
}

export interface Environment {
  readonly scope: Scope;
  readonly records: Records;
  /** `#variable_conflict use_variable`. */
  readonly variablesWin?: boolean;
}

function standIn(reference: Reference, meaning: Meaning): string {
  const value = ('sql' in meaning ? meaning.sql : undefined) ?? '(null)';
  return reference.namesColumn ? `(select ${value} as ${ident(reference.parts.at(-1) ?? '')})` : value;
}

function substitute(
  sql: string,
  replacements: readonly (readonly [Reference, string])[],
): { sent: string; original: (offset: number) => number } {
  let sent = '';
  let from = 0;
  const shifts: { start: number; end: number; reference: Reference }[] = [];
  for (const [reference, text] of replacements) {
    sent += sql.slice(from, reference.start);
    shifts.push({ start: sent.length, end: sent.length + text.length, reference });
    sent += text;
    from = reference.end;
  }
  return {
    sent: sent + sql.slice(from),
    original(offset) {
      const last = shifts.findLast(({ start }) => start <= offset);
      return !last
        ? offset
        : offset < last.end
          ? last.reference.start
          : last.reference.end + offset - last.end;
    },
  };
}

/** A longer statement is seldom seen twice. */
const SHORT = 200;

const NO_SUCH_NAME = ['42703', '42P01'];

export class Prober {
  /** The statements whose effects the probes now see. */
  private context = '';

  constructor(
    readonly connection: Connection,
    readonly schema: Schema,
    /** For a shadow that nothing else changes: the answers so far, by context and statement. */
    private readonly answers?: Map<string, unknown>,
  ) {}

  /** Probes share one savepoint, to which each failure returns. What the work changes is undone at its end. */
  async session<T>(work: () => Promise<T>): Promise<T> {
    const { context } = this;
    try {
      return await this.connection.tentatively(work, 'savepoint probe');
    } finally {
      this.context = context;
    }
  }

  /** Runs a statement whose effect later probes should see. */
  async prepare(sql: string): Promise<ServerFault | undefined> {
    this.context += `${sql}\0`;
    const result = await this.guarded(() => this.connection.run(`${sql}\n; savepoint probe`));
    return isFault(result) ? result : undefined;
  }

  /** Runs a statement, and undoes it. */
  ask(sql: string): Promise<Row[] | ServerFault> {
    return this.remembered(`run ${sql}`, () => this.connection.run(`${sql}\n; rollback to probe`));
  }

  /** The same, only to see whether it fails. */
  async attempt(sql: string): Promise<ServerFault | undefined> {
    const result = await this.ask(sql);
    return isFault(result) ? result : undefined;
  }

  /** The first value that a query gives. */
  async value(sql: string): Promise<string | undefined> {
    const result = await this.ask(sql);
    return isFault(result) ? undefined : (result[0]?.[0] ?? undefined);
  }

  describe(sql: string): Promise<ResultColumn[] | ServerFault> {
    return this.remembered(sql, () => this.connection.describe(sql));
  }

  /** The type of a constant expression. */
  async typeOf(expression: string): Promise<TypeRef | undefined> {
    const described = await this.describe(`select ${expression}`);
    const [column] = isFault(described) ? [] : described;
    return column && this.schema.typeOf(column);
  }

  async probe(sql: string, { scope, records, variablesWin }: Environment): Promise<Probe> {
    const tree = parseSql(sql);
    const { references, outputs } = tree
      ? findReferences(sql, tree, scope, this.schema)
      : { references: [], outputs: new Set() };
    const meanings = new Map(
      references.map((reference) => [reference, meaningOf(reference.variable, reference.rest[0], records)]),
    );
    const suspects = new Set(
      references.filter((reference) => reference.isSuspect && (!variablesWin || outputs.has(reference))),
    );

    for (;;) {
      const replaced = [...meanings].filter(([reference]) => !suspects.has(reference));
      const { sent, original } = substitute(
        sql,
        replaced.map(([reference, meaning]) => [reference, standIn(reference, meaning)]),
      );
      const result = await this.describe(sent);
      const offset =
        isFault(result) && result.position
          ? original(offsetOfPosition(sent, Number(result.position)))
          : undefined;
      const blamed = isFault(result, ...NO_SUCH_NAME)
        ? [...suspects].find(({ start }) => start === offset)
        : undefined;
      if (blamed) {
        suspects.delete(blamed);
        continue;
      }
      const isClash = (reference: Reference): boolean =>
        !outputs.has(reference) && (reference.rest.length === 0 || meanings.get(reference)?.kind === 'typed');
      return {
        isVague: replaced.some(([, { kind }]) => kind !== 'typed'),
        tree,
        sent,
        columns: isFault(result) ? undefined : result,
        fault: isFault(result) ? { error: result, offset } : undefined,
        clashes: isFault(result) ? [] : [...suspects].filter(isClash),
        variables: replaced,
      };
    }
  }

  /** Only planning finds that ON CONFLICT matches no unique index. */
  async conflictFault({ tree, sent, columns }: Probe): Promise<ServerFault | undefined> {
    if (!columns || !as(tree, 'InsertStmt')?.onConflictClause?.infer) return undefined;
    const result = await this.guarded(() => this.connection.run(`explain ${sent}`));
    return isFault(result, '42P10') ? result : undefined;
  }

  private async remembered<T>(question: string, work: () => Promise<T>): Promise<T | ServerFault> {
    const key = this.context + question;
    const answer = (this.answers?.get(key) as T | undefined) ?? (await this.guarded(work));
    if (question.length < SHORT) this.answers?.set(key, answer);
    return answer;
  }

  private async guarded<T>(work: () => Promise<T>): Promise<T | ServerFault> {
    try {
      return await work();
    } catch (error) {
      if (!isFault(error)) throw error;
      await this.connection.run('rollback to probe');
      return error;
    }
  }
}
