import { snapshotCatalog, withNeutralOutput } from '../catalog/read.js';
import { withDatabase } from '../database/open.js';
import { majorVersionOf } from '../database/server.js';
import type { Target } from '../database/target.js';
import { failure } from '../diagnostics/diagnostic.js';
import { suggest } from '../diagnostics/words.js';
import { searchPathOf } from '../migrations/target.js';
import type { Catalog } from '../objects/catalog.js';
import { USER_SCHEMA } from '../objects/shared/catalog-sql.js';
import { literal } from '../sql/quote.js';
import type { Remark } from './remarks.js';
import { readStandIns, type StandIn } from './stand-ins.js';

/** What `pull` asks a database directly. Anyone who can connect may read all of it. */
export interface Source {
  readonly version: number;
  readonly searchPath: readonly string[];
  /** Whether that is stored with the database, and not with a role or in the server's own settings. */
  readonly isPathStored: boolean;
  /** Those to dump. Nothing stands for the whole database. */
  readonly schemas: readonly string[] | undefined;
  /** Those for which the owner who pulls cannot act. */
  readonly foreignRoles: ReadonlySet<string>;
  readonly extensions: readonly Extension[];
  /** The tables' places in publications, which a dump of some schemas leaves out. */
  readonly published: readonly Remark[];
  readonly catalog: Catalog;
  readonly standIns: readonly StandIn[];
}

export interface Extension {
  readonly name: string;
  readonly schema: string;
  readonly owner: string;
}

interface SchemaRights {
  readonly name: string;
  readonly isReadable: boolean;
  readonly isOwn: boolean;
}

/** pg_dump locks each table, and so needs the right to read it. */
const SCHEMAS = `
  select nspname as name,
    has_schema_privilege(n.oid, 'usage') and not exists (select from pg_class c
      where relnamespace = n.oid and case when relkind in ('r', 'p') then not has_table_privilege(c.oid, 'select') end) as "isReadable",
    has_schema_privilege(n.oid, 'create') or exists (select from pg_class where relnamespace = n.oid and pg_has_role(relowner, 'usage'))
      or exists (select from pg_proc where pronamespace = n.oid and pg_has_role(proowner, 'usage')) as "isOwn"
  from pg_namespace n where ${USER_SCHEMA} order by 1`;

/** Unless told, it takes the schemas that the user works in; and for a user who only reads, those that can be read. */
function choose(
  all: readonly SchemaRights[],
  wanted: readonly string[],
  platform: ReadonlySet<string>,
  label: string,
): string[] | undefined {
  const names = all.map(({ name }) => name);
  const absent = wanted.find((schema) => !names.includes(schema));
  if (absent !== undefined)
    throw failure({
      code: 'not-found',
      message: `${label} has no schema "${absent}"`,
      remedy: suggest(absent, names) ?? 'Correct --schema.',
    });
  if (wanted.length > 0) return [...wanted];
  const hasOwn = all.some(({ isOwn }) => isOwn);
  const chosen = all.filter(
    ({ name, isOwn, isReadable }) => (hasOwn ? isOwn : isReadable) && !platform.has(name),
  );
  if (chosen.length === all.length) return undefined;
  if (chosen.length > 0) return chosen.map(({ name }) => name);
  throw failure({
    code: 'dump-failed',
    message: `every schema of ${label} has something that this user may not read`,
    remedy: "Connect as the tables' owner, or as a user with SELECT on all of them.",
  });
}

/** `platform` are schemas that the config already says are not the project's. */
export function readSource(
  target: Target,
  wanted: readonly string[],
  platform: ReadonlySet<string>,
): Promise<Source> {
  if (target.kind !== 'server')
    throw failure({
      code: 'dump-failed',
      message: 'pg_dump cannot read an embedded database',
      remedy: 'Give the URL of a server, or a dump with --from.',
    });
  return withDatabase(target, { scripts: [] }, async ({ connection }) => {
    const basics = {
      version: await majorVersionOf(connection),
      searchPath: await searchPathOf(connection),
      isPathStored:
        (await connection.value(`select source from pg_catalog.pg_settings where name = 'search_path'`)) ===
        'database',
      catalog: await snapshotCatalog(connection),
    };
    const read = async (): Promise<Source> => {
      const all = await connection.json<SchemaRights>(SCHEMAS);
      const schemas = choose(all, wanted, platform, target.label);
      const roles = all.some(({ isOwn }) => isOwn)
        ? await connection.run(`select rolname from pg_roles where not pg_has_role(oid, 'member')`)
        : [];
      return {
        ...basics,
        schemas,
        foreignRoles: new Set(roles.map(([name]) => name ?? '')),
        extensions:
          await connection.json<Extension>(`select extname as name, nspname as schema, pg_get_userbyid(extowner) as owner
          from pg_extension e join pg_namespace n on n.oid = extnamespace where extname <> 'plpgsql' order by e.oid`),
        published:
          await connection.json<Remark>(`select format('publication %I for %I.%I', pubname, schemaname, tablename) as object,
          'a publication is not in the baseline of some schemas' as reason from pg_publication_tables
          where schemaname = any (array[${(schemas ?? []).map(literal).join(', ')}]::name[]) order by 1`),
        standIns: await readStandIns(connection, schemas ?? all.map(({ name }) => name)),
      };
    };
    return connection.rolledBack(() => withNeutralOutput(connection, read));
  });
}
