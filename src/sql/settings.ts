import { tokenize } from './lexer.js';
import { ident, literal } from './quote.js';

/** Settings whose value is a list of names, each of which SET takes as a literal of its own. */
const LISTS: ReadonlySet<string> = new Set([
  'search_path',
  'temp_tablespaces',
  'session_preload_libraries',
  'local_preload_libraries',
]);

/** `"$user", Public` gives `$user` and `public`. */
export function splitList(value: string): string[] {
  return (value.match(/(?:"(?:[^"]|"")*"|[^,])+/g) ?? ['']).map((item) => {
    const [token, another] = tokenize(item);
    return token && !another ? token.value : item.trim();
  });
}

export function setClause(name: string, value: string): string {
  const values = LISTS.has(name.toLowerCase()) ? splitList(value) : [value];
  return `set ${name.toLowerCase().split('.').map(ident).join('.')} = ${values.map(literal).join(', ')}`;
}
