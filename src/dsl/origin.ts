import type { Diagnostic } from '../diagnostics/diagnostic.js';
import type { Site } from './site.js';

/** A place in a declaration. Finding it in the source costs a parse, so that waits until there is something to report. */
export interface Origin {
  readonly site: Site;
  /** An option of the call: `['args', 'day']`. */
  readonly path?: readonly string[];
  /** In a template: which piece of its text, and how far into it. The piece's length means the value that follows. */
  readonly piece?: number;
  /** In place of a piece: the file that holds the text. */
  readonly file?: string;
  readonly offset?: number;
}

/** A diagnostic that has yet to be located. */
export interface Problem extends Omit<Diagnostic, 'location' | 'severity'> {
  readonly origin: Origin;
  readonly severity?: Diagnostic['severity'];
}

/** Abandons the work on one declaration. */
export class Refusal extends Error {
  readonly problems: readonly Problem[];

  constructor(...problems: Problem[]) {
    super(problems[0]?.message);
    this.problems = problems;
  }
}
