/** A PL/pgSQL body, as far as checking needs it. The SQL within is left as spans of the text. */

export interface Span {
  readonly start: number;
  readonly end: number;
}

/** A variable or a field that is written to. */
export interface Target extends Span {
  readonly parts: readonly string[];
}

export type VariableDeclaration = { readonly name: string; readonly start: number } & (
  | {
      readonly kind: 'variable';
      readonly type: Span;
      readonly value: Span | undefined;
      readonly isConstant: boolean;
      readonly notNull: boolean;
    }
  | { readonly kind: 'alias'; readonly of: readonly string[] }
  | {
      readonly kind: 'cursor';
      readonly parameters: readonly { name: string; type: Span }[];
      readonly query: Span;
    }
);

export interface Handler {
  readonly conditions: Span;
  /** The offset after its THEN. */
  readonly at: number;
  readonly body: readonly Statement[];
}

/** Where rows come from. */
export type Source =
  | { readonly kind: 'query'; readonly sql: Span }
  | { readonly kind: 'dynamic'; readonly command: Span; readonly using: readonly Span[] }
  | { readonly kind: 'cursor'; readonly name: string; readonly args: readonly Span[] };

export interface Block {
  readonly kind: 'block';
  readonly label: string | undefined;
  readonly declarations: readonly VariableDeclaration[];
  readonly body: readonly Statement[];
  readonly handlers: readonly Handler[];
  /** The offset of its END. */
  readonly close: number;
}

export type LoopHead =
  | { readonly kind: 'forever' }
  | { readonly kind: 'while'; readonly condition: Span }
  | { readonly kind: 'range'; readonly name: string; readonly bounds: readonly Span[] }
  | { readonly kind: 'rows'; readonly targets: readonly Target[]; readonly source: Source }
  | {
      readonly kind: 'elements';
      readonly targets: readonly Target[];
      readonly slice: number;
      readonly array: Span;
    };

/** It ends before its semicolon. */
export type Statement = Span &
  (
    | Block
    | {
        readonly kind: 'loop';
        readonly label: string | undefined;
        readonly head: LoopHead;
        readonly body: readonly Statement[];
      }
    | {
        readonly kind: 'branch';
        /** What a simple CASE compares its branches with. */
        readonly subject: Span | undefined;
        readonly branches: readonly {
          readonly condition: Span;
          readonly at: number;
          readonly body: readonly Statement[];
        }[];
        /** Empty for an IF without ELSE. Nothing for a CASE without one, which raises. */
        readonly otherwise: readonly Statement[] | undefined;
        /** The offset after its ELSE, if it has one, and that of its END. */
        readonly elseAt: number | undefined;
        readonly close: number;
      }
    | {
        readonly kind: 'exit' | 'continue';
        readonly label: string | undefined;
        readonly condition: Span | undefined;
      }
    | {
        readonly kind: 'assign';
        readonly target: Target;
        readonly accessors: Span | undefined;
        readonly value: Span;
      }
    | { readonly kind: 'return' | 'return next'; readonly value: Span | undefined }
    | { readonly kind: 'return query'; readonly source: Source }
    | { readonly kind: 'open'; readonly cursor: string; readonly source: Source }
    /** A statement that gives rows, or none. `gap` is its INTO clause, which is no part of the SQL. */
    | {
        readonly kind: 'run';
        readonly source: Source;
        readonly into: readonly Target[] | undefined;
        readonly gap?: Span | undefined;
      }
    | { readonly kind: 'perform'; readonly value: Span }
    | {
        readonly kind: 'raise';
        /** Whether its level is EXCEPTION. */
        readonly raises: boolean;
        /** What follows the level: a format gives the option `message`, and a condition `errcode`. */
        readonly gives: 'message' | 'errcode' | undefined;
        readonly values: readonly Span[];
        readonly options: readonly { readonly name: string; readonly value: Span }[];
      }
    | { readonly kind: 'assert'; readonly values: readonly Span[] }
    | {
        readonly kind: 'diagnostics';
        readonly isStacked: boolean;
        readonly items: readonly { readonly target: Target; readonly name: string }[];
      }
    | { readonly kind: 'move' | 'close'; readonly cursor: string }
    | { readonly kind: 'null' }
    | { readonly kind: 'transaction' }
  );

function childrenOf(statement: Statement): readonly Statement[] {
  switch (statement.kind) {
    case 'block':
      return [...statement.body, ...statement.handlers.flatMap(({ body }) => body)];
    case 'loop':
      return statement.body;
    case 'branch':
      return [...statement.branches.flatMap(({ body }) => body), ...(statement.otherwise ?? [])];
    default:
      return [];
  }
}

export function descendantsOf(statement: Statement): Statement[] {
  return [statement, ...childrenOf(statement).flatMap(descendantsOf)];
}

export type Of<Kind extends Statement['kind']> = Statement & { readonly kind: Kind };

/** What a statement itself writes to, apart from the outputs of a CALL. */
export function targetsOf(statement: Statement): readonly Target[] {
  if (statement.kind === 'assign') return [statement.target];
  if (statement.kind === 'run') return statement.into ?? [];
  if (statement.kind === 'diagnostics') return statement.items.map(({ target }) => target);
  return statement.kind === 'loop' && 'targets' in statement.head ? statement.head.targets : [];
}
