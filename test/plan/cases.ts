import { readdirSync, readFileSync } from 'node:fs';

/**
 * Reads the cases in cases/*.md. Each has a heading, the declarations before and after, any hand-written SQL,
 * and a list of what must hold of the migration. Its whole text is pinned in __snapshots__.
 */

export const TABLES = `create table item (id int4 primary key, name varchar(20) not null, price numeric, kind text);
  create table extra (item_id int4 primary key references item, note text default 'none');`;

const PART =
  /^(?:(First, by hand|Before|Then, by hand|After):\n\n```\w+\n([^]*?)^```|- (Has|Lacks|Is refused:) `(.*)`|- (Is breaking|Takes two files|Cannot be undone))$/gm;

function parseCase(text: string) {
  const [name] = text.split('\n', 1);
  const unread = text.slice(name.length).replace(PART, '').trim();
  if (unread) throw new Error(`in the case "${name}", this means nothing: ${unread}`);
  const parts = [...text.matchAll(PART)].map((match) => [
    match[1] ?? match[3] ?? match[5],
    match[2] ?? match[4],
  ]);
  const all = (label: string) => parts.filter(([each]) => each === label).map(([, value]) => value);
  return {
    name,
    tables: TABLES + all('First, by hand').join(''),
    before: all('Before').join(''),
    then: all('Then, by hand').join(''),
    after: all('After').join(''),
    has: all('Has'),
    lacks: all('Lacks'),
    refused: all('Is refused:')[0],
    isBreaking: all('Is breaking').length > 0,
    files: all('Takes two files').length > 0 ? 2 : 1,
    isIrreversible: all('Cannot be undone').length > 0,
  };
}

const FOLDER = new URL('cases/', import.meta.url);

export const CASES = readdirSync(FOLDER).flatMap((file) =>
  readFileSync(new URL(file, FOLDER), 'utf8').split(/^## /m).slice(1).map(parseCase),
);
