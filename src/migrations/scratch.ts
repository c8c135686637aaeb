import type { Scratch } from '../database/shadow.js';
import { is } from '../sql/lexer.js';
import { doBlock, ident, literal } from '../sql/quote.js';
import { headOf, opening, type Statement } from '../sql/script.js';
import { alterThisDatabase } from './stored-settings.js';

/** A shadow, a test database and a development database only stand in for the target, and run some statements otherwise. */

const BEYOND_THE_DATABASE = [
  /^(?:create|alter|drop) (?:role|user(?! mapping)|group|database|tablespace|subscription)\b/,
  /^alter system\b/,
  /^(?:comment|security label .*?) on (?:role|database|tablespace)\b/,
  /^(?:grant|revoke) .*\bon (?:database|tablespace|parameter) (?![.,]|to |from )/,
  /^(?:drop|reassign) owned\b/,
];

/** Statements about roles are often wrapped in a block, so that they can be repeated. */
const BLOCK_REACHES_BEYOND =
  /\b(?:(?:alter|drop)\s+(?:role|user|group|database|system)\s|(?:grant|revoke)\s+[^\s;]+\s+(?:to|from)\s|on\s+database\s)/i;

const OWN_SEARCH_PATH = /alter\s+database\s(?=[^;]*current_database\(\))[^;]*\bset\s+search_path\b/gi;

/** A shadow on a server must leave the rest of that server alone, and the embedded one has no such things. */
function reachesBeyond(statement: Statement, { isGuest }: Scratch): boolean {
  if (/^(?:insert|update|delete|select|copy)$/.test(statement.verb)) return false;
  const words = opening(statement);
  if (/^do\b/.test(words))
    return isGuest && BLOCK_REACHES_BEYOND.test(statement.text.replace(OWN_SEARCH_PATH, ''));
  const isMembership = /^(?:grant|revoke) /.test(words) && !/\bon\b/i.test(statement.text);
  return isMembership || BEYOND_THE_DATABASE.some((pattern) => pattern.test(words));
}

/** The extension that a CREATE, ALTER, DROP or COMMENT is about. */
export function extensionOf(statement: Statement): string | undefined {
  const words = /^(?:create|alter|drop|comment on) extension (?:if (?:not )?exists )?/.exec(
    opening(statement),
  )?.[0];
  return words && headOf(statement)[words.split(' ').length - 1]?.value;
}

/** On the target, an administrator has let the role create things. Here nobody has. */
function grantsBefore(statement: Statement): string | undefined {
  const words = /^set (?:local |session (?!authorization))?(?:role (?:to |= )?|session authorization )/.exec(
    opening(statement),
  )?.[0];
  const token = words && headOf(statement)[words.split(' ').length - 1];
  if (!token || is(token, 'none', 'default')) return undefined;
  const role = ident(token.kind === 'string' ? token.value.slice(1, -1).replaceAll("''", "'") : token.value);
  return doBlock(`execute 'grant create on database ' || pg_catalog.quote_ident(pg_catalog.current_database()) || ${literal(` to ${role}`)};
    grant create on schema public to ${role}; exception when insufficient_privilege or invalid_schema_name then null;`);
}

/** What a database that is not the target runs in place of a statement. */
export function inScratch(statement: Statement, scratch: Scratch): Statement[] {
  if (statement.isTargetOnly) return [];
  if (!/^(?:create|alter|drop|comment|security|grant|revoke|reassign|do|set)$/.test(statement.verb))
    return [statement];
  if (scratch.standIns.has(extensionOf(statement) ?? '')) return [];
  if (/^alter database \S+ (?:set search_path|reset (?:search_path|all))\b/.test(opening(statement))) {
    const clause = statement.text.slice(headOf(statement)[3]?.start);
    return [{ ...statement, text: doBlock(alterThisDatabase(clause)) }];
  }
  const grants = grantsBefore(statement);
  if (grants) return [{ ...statement, text: grants }, statement];
  return reachesBeyond(statement, scratch) ? [] : [statement];
}
