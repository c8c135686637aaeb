import { IMPORTS } from './support.js';

/** A made-up project: 20 tables, and routines in files of 25, of which each fifth takes a table. */

const TABLES = Array.from(
  { length: 20 },
  (_, i) => `create table t${i} (id int4 primary key, name text not null, amount numeric, day date);`,
).join('\n');

function routine(i, { edit = 0, allPlpgsql = false, check = true }) {
  const [table, extra] = [`t${i % 20}`, check ? '' : 'check: false,'];
  if (allPlpgsql || i % 5 === 1 || i % 5 === 2) {
    return `export const f${i} = fn('f${i}', { args: { wanted: t.int4(), added: t.numeric() }, returns: t.numeric(), ${extra} body: plpgsql\`
      declare r record; total numeric := ${edit};
      begin
        for r in select x.id, x.amount from ${table} x where x.id <= wanted loop total := total + r.amount; end loop;
        if total > 100 then update ${table} x set amount = x.amount + added where x.id = wanted; end if;
        return total;
      end\` });`;
  }
  const returns = `returns: t.table({ id: t.int4(), name: t.text() }), volatility: 'stable'`;
  if (i % 5 !== 0)
    return `export const f${i} = fn('f${i}', { args: { since: t.date() }, ${returns}, body: sql\`select x.id, x.name from ${table} x where x.day > since\` });`;
  return `export const r${i} = rowType('r${i}', { id: t.int4(), note: t.text().nullable() });
    export const f${i} = fn('f${i}', { args: { wanted: t.table(r${i}) }, ${returns}, body: sql\`select x.id + ${edit}, x.name from unnest(wanted) w join ${table} x using (id)\` });`;
}

/** `edit` changes the body of the first routine. */
export function syntheticFiles(count, options = {}) {
  const files = { 'migrations/0001_tables.sql': TABLES };
  for (let i = 0; i < count; i++) {
    const file = `routines/m${Math.floor(i / 25)}.ts`;
    files[file] =
      `${files[file] ?? IMPORTS}${routine(i, { ...options, edit: i === 0 ? options.edit : 0 })}\n`;
  }
  return files;
}
