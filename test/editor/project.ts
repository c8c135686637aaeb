import { dsl, Project } from '../support/project.js';

const TABLES = `create schema shop;
create table item (id int4 primary key, title text not null, "Odd Name" date);
comment on column item.title is 'What it is called.';
  create table shop.sale (item_id int4, amount numeric(8, 2))`;

/** A file of declarations, with this in one of its bodies. */
export const sourceWith = ({
  body = 'perform wanted, lines;',
  trigger = 'null;',
  query = 'select id from item',
} = {}) =>
  dsl(`export const line = rowType('line', { sku: t.text(), count: t.int4() });
/** Gives the price. */
export const priceOf = fn('price_of', { args: { sku: t.text() }, returns: t.table({ price: t.numeric() }), body: sql«select length(sku)» });
export const cheap = view('cheap', { query: sql«${query}» });
export const report = fn('report', { args: { since: t.date() }, body: plpgsql.file('./report.sql') });
export const touch = trigger('touch', { on: 'item', timing: 'before', events: ['insert'], body: plpgsql«${trigger}» });
export const main = procedure('main', {
  args: {
    /** Which one. */
    wanted: t.int4(), lines: t.table(line) },
  body: plpgsql«declare total numeric := 0; sold shop.sale%rowtype; r record;
    begin -- routines:ignore wanted lines
      ${body}
    end» });`);

export const editedProject = () =>
  new Project({
    'migrations/1.sql': TABLES,
    'routines/main.ts': sourceWith(),
    'routines/report.sql': 'begin\n  perform since;\nend',
    'tsconfig.json': JSON.stringify({
      compilerOptions: {
        module: 'nodenext',
        skipLibCheck: true,
        plugins: [{ name: 'pg-routines/typescript-plugin' }],
      },
    }),
  });
