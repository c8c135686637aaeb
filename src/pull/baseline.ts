import { LEDGER_SCHEMA } from '../migrations/ledger.js';
import { alterThisDatabase, searchPathClause } from '../migrations/stored-settings.js';
import type { Catalog, CatalogObject } from '../objects/catalog.js';
import { create } from '../objects/index.js';
import type { Definition } from '../objects/model.js';
import { attach } from '../plan/statements.js';
import { statementsText } from '../plan/text.js';
import { is, isName, tokenize } from '../sql/lexer.js';
import { splitName } from '../sql/names.js';
import { doBlock } from '../sql/quote.js';
import { createSchema } from '../sql/schemas.js';
import { headOf, opening, splitScript, type Statement } from '../sql/script.js';
import { groupBy } from '../support/collections.js';
import { applyEdits } from '../support/edits.js';
import { RESTORE_DEFAULT_PRIVILEGES, SUSPEND_DEFAULT_PRIVILEGES } from './default-privileges.js';
import { versionOfDump } from './dump.js';
import { createExtensions } from './setup.js';
import type { Source } from './source.js';

const ROLE = String.raw`((?:"[^"]*")+|\w+)`;

const roleIn = ({ text, verb }: Statement, pattern: RegExp): string | undefined =>
  verb === 'alter' ? splitName(pattern.exec(text)?.[1] ?? '')?.[0] : undefined;

const ownerIn = (statement: Statement): string | undefined =>
  roleIn(statement, new RegExp(` OWNER TO ${ROLE}$`));

const defaultsOwnerIn = (statement: Statement): string | undefined =>
  roleIn(statement, new RegExp(`^ALTER DEFAULT PRIVILEGES FOR ROLE ${ROLE}`));

/** Words that later versions reserve, by the first version that does. A dump from before then has them without quotes. */
const RESERVED_SINCE: ReadonlyMap<string, number> = new Map([
  ...['json_array', 'json_arrayagg', 'json_object', 'json_objectagg', 'system_user'].map(
    (word) => [word, 16] as const,
  ),
  ...[
    'json',
    'json_exists',
    'json_query',
    'json_scalar',
    'json_serialize',
    'json_table',
    'json_value',
    'merge_action',
  ].map((word) => [word, 17] as const),
]);

/** `json` needs them only as the name of a routine or an argument. */
function withQuotes({ text }: Statement, version: number): string {
  if (!/json|system_user|merge_action/.test(text)) return text;
  const tokens = tokenize(text);
  const isRoutine = tokens.slice(0, 12).some((token) => is(token, 'function', 'procedure', 'aggregate'));
  const edits = tokens.flatMap(({ kind, value, start, end }, i) => {
    if (kind !== 'word' || (RESERVED_SINCE.get(value) ?? 0) <= version || is(tokens[i - 1], '.')) return [];
    const [before, after] = [tokens[i - 1], tokens[i + 1]];
    const isArgument =
      isRoutine &&
      is(before, '(', ',', 'in', 'out', 'inout', 'variadic') &&
      isName(after) &&
      !is(after, 'default');
    return value !== 'json' || isArgument || is(after, '(') ? [{ start, end, text: `"${value}"` }] : [];
  });
  return applyEdits(text, edits);
}

/** Makes a dump fit to run, as a migration, on any database and as any user. The roles are those that its owner cannot act for. */
export function tidyDump(dump: string, foreignRoles: ReadonlySet<string> = new Set()): string {
  const { statements, commands } = splitScript(dump);
  const version = versionOfDump(dump) ?? Infinity;
  // Whoever runs the migration takes the place of the role that owns most things.
  const owners = groupBy(
    statements.flatMap((statement) => ownerIn(statement) ?? []),
    (owner) => owner,
  );
  const [mainOwner] = [...owners].sort(([, a], [, b]) => b.length - a.length)[0] ?? [];

  const edits = statements.flatMap((statement) => {
    const { start, end, text } = statement;
    const words = opening(statement);
    const isUnwanted =
      /^(?:set (?:\w+_timeout|client_encoding)|comment on (?:extension|schema public))\b/.test(words) ||
      (mainOwner !== undefined && ownerIn(statement) === mainOwner) ||
      foreignRoles.has(ownerIn(statement) ?? defaultsOwnerIn(statement) ?? '') ||
      (statement.data === undefined && words.split(' ').includes(LEDGER_SCHEMA));
    if (isUnwanted)
      return [{ start, end: end + (/^;\n*/.exec(dump.slice(end, end + 4))?.[0].length ?? 0), text: '' }];
    const schema = /^create schema \S+$/.test(words) ? headOf(statement)[2]?.value : undefined;
    const tidied = schema === undefined ? withQuotes(statement, version) : createSchema(schema);
    return tidied === text ? [] : [{ start, end, text: tidied }];
  });
  const restrictions = commands
    .filter(({ text }) => /^\\(?:un)?restrict\b/.test(text))
    .map(({ start, text }) => ({ start, end: start + text.length, text: '' }));

  return `${applyEdits(dump, [...edits, ...restrictions]).trim()}\n`;
}

/** Whether an object is in one of the schemas, or is a trigger elsewhere that calls into them. */
export function isChosen(
  { definition, needs }: CatalogObject,
  { objects }: Catalog,
  schemas: readonly string[] | undefined,
): boolean {
  const isIn = (each: Definition | undefined): boolean => schemas?.includes(each?.name[0] ?? '') ?? true;
  return (
    isIn(definition) || ('function' in definition && needs.some((key) => isIn(objects.get(key)?.definition)))
  );
}

/** The dump, with what pg_dump leaves out: the search_path, and for some schemas alone, extensions and triggers elsewhere. */
export function baselineOf(source: Source, dump: string): string {
  const { schemas, catalog, foreignRoles } = source;
  const extensions = schemas ? source.extensions.filter(({ owner }) => !foreignRoles.has(owner)) : [];
  const homes = new Set(
    extensions.map(({ schema }) => schema).filter((schema) => !['public', 'pg_catalog'].includes(schema)),
  );
  const elsewhere = [...catalog.objects.values()]
    .filter(
      (object) =>
        schemas?.includes(object.definition.name[0]) === false && isChosen(object, catalog, schemas),
    )
    .flatMap(({ definition }) => [create(definition), ...attach(undefined, definition)]);
  const path = `${alterThisDatabase(searchPathClause(source.searchPath))}
    exception when insufficient_privilege then raise warning 'only the owner of the database can set its search_path';`;
  const hasDefaults = catalog.allDefaultGrants.length > 0;
  return [
    statementsText(hasDefaults ? [SUSPEND_DEFAULT_PRIVILEGES] : []),
    statementsText([...[...homes].map(createSchema), ...createExtensions(extensions)]),
    tidyDump(dump, foreignRoles),
    statementsText([
      ...elsewhere,
      ...(hasDefaults ? [RESTORE_DEFAULT_PRIVILEGES] : []),
      ...(source.isPathStored ? [doBlock(path)] : []),
    ]),
  ]
    .filter(Boolean)
    .join('\n');
}
