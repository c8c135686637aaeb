import type { RowName, Sql } from './model.js';
import { BRAND, siteOfCall, type Site } from './site.js';

type Language = 'sql' | 'plpgsql' | 'atomic';

const inFile = (language: Language, site: Site, file: string): Sql =>
  Object.freeze<Sql>({ [BRAND]: 'sql', kind: 'template', site, language, pieces: [], values: [], file });

function template(language: Language, site: Site, strings: TemplateStringsArray, values: unknown[]): Sql {
  // Called as a plain function it has no pieces, which validation reports.
  const pieces = (strings as Partial<TemplateStringsArray> | undefined)?.raw ?? [];
  return Object.freeze<Sql>({
    [BRAND]: 'sql',
    kind: 'template',
    site,
    language,
    pieces,
    values: Object.freeze(values),
  });
}

/**
 * A SQL body, query or fragment. The text is taken raw. An interpolated declaration becomes its qualified
 * name, a fragment its text, and any other value a literal.
 *
 * @example
 * sql`select * from ${priceBills}(requests) where amount > ${minimum}`
 */
export function sql(strings: TemplateStringsArray, ...values: unknown[]): Sql {
  return template('sql', siteOfCall(sql), strings, values);
}

/**
 * The same, from a file. The path is relative to the file that declares it.
 *
 * @example
 * sql.file('./totals.sql')
 */
sql.file = function file(path: string): Sql {
  return inFile('sql', siteOfCall(file), path);
};

/**
 * Text that goes into the SQL as it is, such as a backtick, which a raw template cannot hold.
 *
 * @example
 * sql`order by ${sql.raw(columns.join(', '))}`
 */
sql.raw = function raw(text: string): Sql {
  return Object.freeze<Sql>({ [BRAND]: 'sql', kind: 'raw', site: siteOfCall(raw), text });
};

/**
 * A name, quoted where it must be.
 *
 * @example
 * sql`select ${sql.id(column)} from ${sql.id('billing', table)}`
 */
sql.id = function id(...parts: string[]): Sql {
  return Object.freeze<Sql>({
    [BRAND]: 'sql',
    kind: 'id',
    site: siteOfCall(id),
    parts: Object.freeze(parts),
  });
};

/**
 * A PL/pgSQL body, with the same interpolation as `sql`.
 *
 * @example
 * plpgsql`begin get diagnostics billed = row_count; end`
 */
export function plpgsql(strings: TemplateStringsArray, ...values: unknown[]): Sql {
  return template('plpgsql', siteOfCall(plpgsql), strings, values);
}

/**
 * The same, from a file. The path is relative to the file that declares it.
 *
 * @example
 * plpgsql.file('./report.sql')
 */
plpgsql.file = function file(path: string): Sql {
  return inFile('plpgsql', siteOfCall(file), path);
};

/**
 * A SQL body that PostgreSQL binds as it is created, and whose dependencies it then tracks: BEGIN ATOMIC, or RETURN.
 *
 * @example
 * atomic`return n * 2`
 */
export function atomic(strings: TemplateStringsArray, ...values: unknown[]): Sql {
  return template('atomic', siteOfCall(atomic), strings, values);
}

/**
 * The same, from a file. The path is relative to the file that declares it.
 *
 * @example
 * atomic.file('./twice.sql')
 */
atomic.file = function file(path: string): Sql {
  return inFile('atomic', siteOfCall(file), path);
};

/**
 * A row of `type`, built from the like-named columns of a record.
 *
 * @example
 * plpgsql`new.id := ${insertThing}(${rowOf('things', 'new')});`
 */
export function rowOf(type: RowName, record: string): Sql {
  return Object.freeze<Sql>({ [BRAND]: 'sql', kind: 'rowOf', site: siteOfCall(rowOf), type, source: record });
}

/**
 * A set of `type`, built from the like-named columns of a relation.
 *
 * @example
 * plpgsql`perform ${audit}(${tableOf(auditEntry, 'inserted')});`
 */
export function tableOf(type: RowName, relation: string): Sql {
  return Object.freeze<Sql>({
    [BRAND]: 'sql',
    kind: 'tableOf',
    site: siteOfCall(tableOf),
    type,
    source: relation,
  });
}
