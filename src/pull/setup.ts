import { stepsText } from '../plan/text.js';
import { ident } from '../sql/quote.js';
import type { Extension, Source } from './source.js';
import { neededBy } from './stand-ins.js';

export function createExtensions(extensions: readonly Extension[]): string[] {
  return extensions.map(
    ({ name, schema }) => `create extension if not exists ${ident(name)} with schema ${ident(schema)}`,
  );
}

const HEADER = `-- What the database has besides the migrations, as far as they use it. These are stand-ins: they run only in
-- shadow, development and test databases. Add to them whatever else you come to need.`;

/** The text for `target.setup`, unless the baseline needs none. `available` are the extensions that the shadow has. */
export function setupFor(
  source: Source,
  baseline: string,
  available: ReadonlySet<string>,
): string | undefined {
  const extensions = source.extensions.filter(
    ({ name, owner }) => !available.has(name) || source.foreignRoles.has(owner),
  );
  const candidates = source.standIns.filter(
    ({ extension }) => extension === null || !available.has(extension),
  );
  const standIns = neededBy(baseline, candidates, source.searchPath);
  if (extensions.length + standIns.length === 0) return undefined;

  // A stand-in may use any extension's types.
  const installed = standIns.length > 0 ? source.extensions : extensions;
  const schemas = new Set([...installed.map(({ schema }) => schema), ...standIns.map(({ name }) => name[0])]);
  const groups = [
    [...schemas]
      .filter((schema) => !['public', 'pg_catalog'].includes(schema))
      .flatMap((schema) => [
        `create schema ${ident(schema)}`,
        `grant usage on schema ${ident(schema)} to public`,
      ]),
    createExtensions(installed),
    standIns.some(({ isRoutine }) => isRoutine) ? ['set check_function_bodies = off'] : [],
    ...standIns.map(({ sql }) => [sql]),
  ];
  return `${HEADER}\n\n${stepsText(groups.filter((statements) => statements.length > 0).map((statements) => ({ statements })))}`;
}
