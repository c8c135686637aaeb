import { Connection } from '../database/connection.js';
import type { Reprinter } from '../objects/description.js';
import { printedStatement } from '../sql/line-ends.js';
import { withNeutralOutput } from './read.js';

/** PostgreSQL's printing of a query, or nothing if it refuses the query. Within a transaction. */
export function printedQuery(connection: Connection, query: string): Promise<string | undefined> {
  return connection.tentatively(async () => {
    if (await connection.attempt(`create temporary view printed as ${query}`)) return undefined;
    const printed = await withNeutralOutput(connection, () =>
      connection.value(`select pg_get_viewdef('pg_temp.printed'::regclass)`),
    );
    return printed ? printedStatement(printed) : undefined;
  });
}

/** Whatever the shadow refuses stays as it is. Within a transaction. */
export function reprinterOn(connection: Connection): Reprinter {
  async function query(text: string): Promise<string> {
    const once = (await printedQuery(connection, text)) ?? text;
    return (await printedQuery(connection, once)) ?? once;
  }
  return {
    query,
    async expression(text, from = '') {
      if (text === undefined) return undefined;
      return /^ ?select (.*) as v\b/is.exec(await query(`select ${text} as v ${from}`))?.[1] ?? text;
    },
    statement: (sql, printing) =>
      connection.tentatively(async () => {
        if (await connection.attempt(sql)) return sql;
        const printed = await withNeutralOutput(connection, () => connection.value(printing));
        return printed ? printedStatement(printed) : sql;
      }),
  };
}
