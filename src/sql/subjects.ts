import { dottedName, is, type Token } from './lexer.js';
import { showName, showPart } from './names.js';
import { headOf, opening, splitScript, type Statement } from './script.js';

const MODIFIERS = [
  'or',
  'replace',
  'materialized',
  'recursive',
  'constraint',
  'unique',
  'unlogged',
  'foreign',
];
const KINDS = [
  'function',
  'procedure',
  'routine',
  'view',
  'type',
  'domain',
  'table',
  'trigger',
  'policy',
  'index',
  'sequence',
];

function nameAt(head: readonly Token[], at: number): string {
  const [name = '', schema = 'public'] = dottedName(head, at).reverse();
  return showName([schema, name]);
}

/** The object that a CREATE, ALTER or DROP is about. */
export function subjectOf(statement: Statement): { kind: string; name: string } | undefined {
  if (!['create', 'alter', 'drop'].includes(statement.verb)) return undefined;
  const head = headOf(statement);
  let at = 1;
  while (is(head[at], ...MODIFIERS)) at++;
  const kind = head[at++]?.value ?? '';
  while (is(head[at], 'if', 'not', 'exists', 'only', 'concurrently')) at++;
  if (!KINDS.includes(kind) || is(head[at], 'on')) return undefined;
  if (kind !== 'trigger' && kind !== 'policy') return { kind, name: nameAt(head, at) };
  const table = nameAt(head, head.findIndex((token) => is(token, 'on')) + 1);
  return { kind, name: `${showPart(head[at]?.value ?? '')} on ${table}` };
}

/** The names of the objects whose definitions a file changes. Overloads count as one. */
export function objectsChangedBy({ text }: { readonly text: string }): Set<string> {
  return new Set(splitScript(text).statements.flatMap((statement) => subjectOf(statement)?.name ?? []));
}

/** The old and the new name of a table or view that a statement renames, or moves to another schema. */
export function moveIn(statement: Statement): readonly [from: string, to: string] | undefined {
  if (statement.verb !== 'alter' || !/\brename\s+to\b|\bset\s+schema\b/i.test(statement.text))
    return undefined;
  const head = headOf(statement);
  const at = head.findIndex((token, i) => i > 1 && !is(token, 'if', 'exists', 'only'));
  const parts = dottedName(head, at);
  const [verb, , target] = head.slice(at + 2 * parts.length - 1);
  const [name = '', schema = 'public'] = parts.reverse();
  if (!is(head[1], 'table', 'view') || !target) return undefined;
  return [
    showName([schema, name]),
    showName(is(verb, 'rename') ? [schema, target.value] : [target.value, name]),
  ];
}

/** The label that an ALTER TYPE adds to an enum, as it stands between its quotes. */
export function addedLabel(statement: Statement): string | undefined {
  if (statement.verb !== 'alter' || !/^alter type .* add value /.test(opening(statement))) return undefined;
  return headOf(statement)
    .find(({ kind }) => kind === 'string')
    ?.value.replace(/^\w*'|'$/g, '');
}
