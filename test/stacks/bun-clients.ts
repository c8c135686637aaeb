import { SQL } from 'bun';
import { onCleanup } from '../support/cleanup.js';
import { heldOpen, withRows } from '../support/handles.js';

const withSql = (sql) => withRows(sql, async (text) => [...(await sql.unsafe(text))]);

function bunOn(url: string, { max = 10, application_name = 'test', options = '' } = {}) {
  const settings = Object.fromEntries(
    Array.from(options.matchAll(/-c (\w+)=(\S+)/g), (match) => match.slice(1)),
  );
  const sql = new SQL({ url, max, connection: { application_name, ...settings } });
  onCleanup(() => sql.close({ timeout: 0.1 }));
  return withSql(sql);
}

/** The kinds of `db` that exist only under Bun, which runs the conformance suite itself. */
export default {
  "Bun's SQL": ({ url }, options) => bunOn(url, options),
  "a transaction of Bun's SQL": ({ url }, options) =>
    heldOpen((work) => bunOn(url, options).begin(work), withSql),
};
