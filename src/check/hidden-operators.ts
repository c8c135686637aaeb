import { Connection } from '../database/connection.js';
import { lookupPath, type RoutineDefinition } from '../objects/routine/definition.js';
import { USER_SCHEMA } from '../objects/shared/catalog-sql.js';
import { ident } from '../sql/quote.js';
import { splitList } from '../sql/settings.js';
import type { Verdict } from './bodies.js';
import type { BodyFinding } from './findings.js';

/**
 * Under a search_path that lacks an extension's schema, `=` on citext is no error: both sides are cast to text, and
 * case starts to matter. To have PostgreSQL find each such place, the body is checked again with a further schema on
 * its path, which has an unfinished copy, a shell, of every operator that might be hidden.
 */

const SHELLS = 'routines_shells';

/** Naming an operator as another's negator makes its shell. Only types that fall back on a cast are of interest. */
const MAKE_SHELLS = `
  select n.nspname, pg_catalog.format('create operator ${SHELLS}.%s (leftarg = %s, rightarg = %s, function = %s, negator = operator(${SHELLS}.%s))',
    '#!#' || oprname, oprleft::pg_catalog.regtype, oprright::pg_catalog.regtype, oprcode, oprname)
  from (select distinct on (oprname, oprleft, oprright) * from pg_catalog.pg_operator) o join pg_catalog.pg_namespace n on n.oid = oprnamespace
  where ${USER_SCHEMA} and oprkind = 'b' and oprresult = 'pg_catalog.bool'::pg_catalog.regtype and oprleft = oprright
    and oprname !~ '[-+]$' and oprleft in (select castsource from pg_catalog.pg_cast where castcontext = 'i' and castsource >= 16384)`;

export class HiddenOperators {
  private constructor(
    /** Those that have such operators. */
    private readonly schemas: readonly string[],
    private readonly verdictOn: (routine: RoutineDefinition) => Promise<Verdict>,
  ) {}

  /** Within a transaction that will be rolled back. */
  static async prepare(
    connection: Connection,
    verdictOn: HiddenOperators['verdictOn'],
  ): Promise<HiddenOperators> {
    const rows = await connection.run(MAKE_SHELLS);
    const fault =
      rows.length > 0 &&
      (await connection.attempt([`create schema ${SHELLS}`, ...rows.map(([, sql]) => sql)].join(';')));
    return new HiddenOperators(fault ? [] : [...new Set(rows.map(([schema]) => schema ?? ''))], verdictOn);
  }

  async findings(routine: RoutineDefinition): Promise<BodyFinding[]> {
    const [, path] = lookupPath(routine) ?? [];
    const hidden = this.schemas.filter((schema) => path !== undefined && !splitList(path).includes(schema));
    if (hidden.length === 0) return [];
    const settings = routine.settings.map(
      ([name, value]) => [name, name === 'search_path' ? `${value}, ${SHELLS}` : value] as const,
    );
    const { findings: known } = await this.verdictOn(routine);
    const { findings } = await this.verdictOn({ ...routine, settings });
    const [schema = ''] = hidden;
    return findings
      .filter(({ code, offset }) => code === 'broken-body' && !known.some((other) => other.offset === offset))
      .map(({ offset, message }) => ({
        code: 'hidden-operator',
        offset,
        message: `this routine's search_path hides the operator ${message.replace(/^.*?: /, '')}, so the values are compared as another type`,
        remedy: `Write operator(${ident(schema)}.=) and so on, or add ${schema} to search_path in "settings". If that is what you mean, cast both sides.`,
      }));
  }
}
