import type { Catalog } from '../catalog.js';
import { nameOf } from '../lowering.js';
import type { Definition, Entry, ManagedObject } from '../model.js';
import { isRoutine } from '../routine/definition.js';
import { typeKeyOf } from '../shared/definition.js';
import { canAlter } from './changes.js';
import { alter } from './ddl.js';

/** A label cannot be used in the transaction that adds it, so new ones are committed before anything else. */

export interface NewLabels {
  readonly labels: readonly string[];
  readonly statements: readonly string[];
}

/** Nothing unless both are enums, and the one can grow into the other. */
export function newLabels(before: Definition | undefined, after: Definition | undefined): NewLabels[] {
  if (before?.kind !== 'enum' || after?.kind !== 'enum' || !canAlter(before, after)) return [];
  return [
    {
      labels: after.labels.filter((label) => !before.labels.includes(label)),
      statements: alter(before, after),
    },
  ];
}

export function newlyDeclaredLabels(entries: readonly Entry[], { objects }: Catalog): NewLabels[] {
  return entries.flatMap(({ declaration }) => {
    if (declaration.kind !== 'enumType') return [];
    const name = nameOf(declaration);
    return newLabels(objects.get(typeKeyOf(name))?.definition, {
      kind: 'enum',
      name,
      labels: declaration.labels,
    });
  });
}

/** Whether PostgreSQL may read a new label while these are created. It reads no PL/pgSQL statement until that runs. */
export function usesLabels(written: readonly ManagedObject[], labels: readonly string[]): boolean {
  const read = written.flatMap(({ source, actual }) => {
    if (source.kind === 'enum') return [];
    return JSON.stringify([
      isRoutine(source) && source.language === 'plpgsql' ? { ...source, body: '' } : source,
      actual.kind === 'view' && actual,
    ]);
  });
  const isIn = (text: string, label: string): boolean =>
    /[^\w -]/.test(label) || new RegExp(`(?<!\\w)${label}\\s*['\\\\,})\\]$]`).test(text);
  return labels.some((label) => read.some((text) => isIn(text, label)));
}
