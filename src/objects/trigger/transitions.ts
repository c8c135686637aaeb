import type { SourceText } from '../../dsl/source-text.js';
import { RESERVED } from '../../sql/keywords.js';
import { is, isName, tokenize, type Token } from '../../sql/lexer.js';

const ENDS_FROM = [
  'where',
  'group',
  'having',
  'order',
  'limit',
  'offset',
  'union',
  'intersect',
  'except',
  'returning',
  'into',
  'loop',
  'window',
  'for',
  'set',
  'select',
  ';',
];

/** Where a body reads a relation of this name, as against a column or a CTE of that name. */
export function relationUses(body: string, name: string): { token: Token; hasAlias: boolean }[] {
  const tokens = tokenize(body);
  const uses: { token: Token; hasAlias: boolean }[] = [];
  const levels = [{ isQuery: true, inFrom: false }];
  let isHidden = false;
  for (const [i, token] of tokens.entries()) {
    const [before, after] = [tokens[i - 1], tokens[i + 1]];
    const level = levels.at(-1) ?? { isQuery: true, inFrom: false };
    const startsItem = level.inFrom && is(before, 'from', 'join', 'using', ',', '(');
    if (is(token, '(')) levels.push({ isQuery: false, inFrom: startsItem && !is(before, 'using') });
    else if (is(token, ')')) levels.pop();
    else if (is(before, '.')) continue;
    else if (is(token, 'select', 'update', 'delete', 'merge'))
      Object.assign(level, { isQuery: true, inFrom: false });
    else if (is(token, 'from')) level.inFrom ||= level.isQuery && !is(before, 'distinct');
    else if (is(token, 'using'))
      level.inFrom ||= tokens.slice(Math.max(0, i - 8), i).some((each) => is(each, 'merge'));
    else if (is(token, ...ENDS_FROM)) level.inFrom = false;
    else if (isName(token) && token.value === name) {
      isHidden ||=
        !startsItem &&
        is(before, 'with', 'recursive', ',') &&
        is(after, 'as') &&
        is(tokens[i + 2], '(', 'not', 'materialized');
      const hasAlias =
        is(after, 'as') ||
        after?.kind === 'quoted' ||
        (after?.kind === 'word' && !RESERVED.has(after.value) && !is(after, 'loop'));
      if (startsItem && !isHidden && !is(after, '.', '(')) uses.push({ token, hasAlias });
    }
    if (is(token, ';')) isHidden = false;
  }
  return uses;
}

/** PostgreSQL gives an insert no old rows and a delete no new ones, so that event's copy of the body reads an empty relation. */
export function withEmpty(body: SourceText, name: string, like: string): SourceText {
  return relationUses(body.text, name).reduceRight(
    (text, { token, hasAlias }) =>
      text.replace(
        token.start,
        token.end,
        `(select * from ${like} where false)${hasAlias ? '' : ` as ${name}`}`,
      ),
    body,
  );
}
