import { splitName } from '../sql/names.js';
import type { Statement } from '../sql/script.js';
import { schemaKey, type Claim } from './directives.js';

/** Format 1 has no directive for a schema. Its generated files make one with this statement, which cannot change. */
const CREATES_SCHEMA =
  /^do (\$\w*\$) begin if to_regnamespace\(.*?\) is null then create schema ("(?:[^"]|"")+"|[^\s";]+); end if; end \1$/s;

/** The claims that a generated file makes by its statements alone. */
export function impliedClaims(statements: readonly Statement[]): Claim[] {
  return statements.flatMap(({ verb, text }): Claim[] => {
    const [schema] = splitName((verb === 'do' && CREATES_SCHEMA.exec(text)?.[2]) || '') ?? [];
    return schema === undefined ? [] : [{ verb: 'own', key: schemaKey(schema), manages: [] }];
  });
}
