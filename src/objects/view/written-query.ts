import { is, tokenize } from '../../sql/lexer.js';
import type { Statement } from '../../sql/script.js';
import { subjectOf } from '../../sql/subjects.js';

const CLOSING_CLAUSE = /\s+with\s+(?:(?:(?:local|cascaded)\s+)?check\s+option|(?:no\s+)?data)$/i;

/** The query with which each view was last created. */
export function writtenQueries(statements: readonly Statement[]): Map<string, string> {
  const queries = new Map<string, string>();
  for (const statement of statements) {
    const { verb, text } = statement;
    const subject = verb === 'create' ? subjectOf(statement) : undefined;
    const as = subject?.kind === 'view' ? tokenize(text).find((token) => is(token, 'as')) : undefined;
    if (subject && as)
      queries.set(subject.name, text.slice(as.end).replace(/^ /, '').replace(CLOSING_CLAUSE, ''));
  }
  return queries;
}
