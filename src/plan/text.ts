import {
  directive,
  fileHeader,
  formatClaim,
  MANAGED,
  schemaKey,
  type Claim,
} from '../migrations/directives.js';
import { slug } from '../migrations/naming.js';
import type { Ownership } from '../migrations/ownership.js';
import { create } from '../objects/index.js';
import type { Definition, Managed, ManagedObject, State } from '../objects/model.js';
import { digest } from '../sql/names.js';
import { equal, sortBy } from '../support/collections.js';
import { IS_NEW, type Hazard } from './hazard.js';
import type { Plan, Step } from './plan.js';

/** Plans as the text of migration files. */

export const statementsText = (statements: readonly string[]): string =>
  statements.map((statement) => `${statement};\n`).join('');

export function stepsText(steps: readonly Step[]): string {
  return steps.map(({ statements }) => statementsText(statements)).join('\n');
}

const hashOf = ({ source }: ManagedObject): string =>
  digest(JSON.stringify([create(source), source.comment, source.grants]), 8);

const managedBy = (definition: Definition): Managed[] =>
  MANAGED.filter((part) => (definition as Partial<Record<Managed, unknown>>)[part] !== undefined);

/** The claims that bring the record of what we own up to date with `to`. */
export function claimsFor({ changes }: Plan, to: State, { owned, conflicts }: Ownership): Claim[] {
  const changed = new Set([
    ...changes.flatMap(({ after }) => after?.key ?? []),
    ...conflicts.map(({ key }) => key),
  ]);
  const taken = [...to.items.values()].flatMap((item): Claim[] => {
    if (item.isCarried) return [];
    const [before, manages] = [owned.get(item.key), managedBy(item.source)];
    const isRecorded =
      before !== undefined && !before.isFollowed && equal(before.manages, manages) && !changed.has(item.key);
    return isRecorded ? [] : [{ verb: 'own', key: item.key, was: before?.hash, now: hashOf(item), manages }];
  });
  const given = [...new Set([...owned.keys(), ...changed])].filter((key) => !to.items.has(key));
  return sortBy(
    [
      ...given.map((key): Claim => ({ verb: 'disown', key, was: owned.get(key)?.hash, manages: [] })),
      ...taken,
    ],
    ({ key }) => key,
  );
}

/** That an object is new goes without saying: its claim has no `was`. */
export function hazardLines(hazards: readonly Hazard[]): string[] {
  return hazards
    .filter(({ reason }) => reason !== IS_NEW)
    .map(({ level, object, reason }) => directive(level, `${object}: ${reason}`));
}

export function headerLines(claims: readonly Claim[], { hazards, schemas }: Plan): string[] {
  return [
    ...schemas.map((schema) => directive('own', schemaKey(schema))),
    ...claims.map(formatClaim),
    ...hazardLines(hazards),
  ];
}

export function fileText(header: readonly string[], steps: readonly Step[]): string {
  return [fileHeader(header), ...(steps.length > 0 ? [stepsText(steps)] : [])].join('\n');
}

/** A name for a migration, from what it does to the objects that the user declared. */
export function describeChanges({ changes }: Plan, isMain: (key: string) => boolean): string {
  const direct = changes.filter(
    ({ action, before, after }) => !(action === 'rebuild' && equal(before.actual, after.actual)),
  );
  const main = direct.filter(({ after }) => !after || isMain(after.key));
  const shown = main.length > 0 ? main : direct;
  const names = [...new Set(shown.map(({ before, after }) => (after ?? before).actual.name[1]))];
  const verb = shown.every(({ action }) => action === 'create')
    ? 'add'
    : shown.every(({ action }) => action === 'drop')
      ? 'drop'
      : 'change';
  if (names.length === 0) return 'record_ownership';
  return slug(
    [verb, names[0], ...(names.length > 2 ? ['and_more'] : names.length === 2 ? ['and', names[1]] : [])].join(
      '_',
    ),
  );
}
