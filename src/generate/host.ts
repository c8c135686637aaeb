import { relative } from 'node:path';
import type { Desired } from '../desired/state.js';
import { locationAt, type Diagnostic } from '../diagnostics/diagnostic.js';
import { hostOf } from '../hosts/index.js';
import { hostHint } from '../hosts/recognise.js';
import { consultLedger } from '../hosts/review.js';
import type { Migration } from '../migrations/files.js';
import { originOf } from '../objects/lowering.js';
import type { Settings } from '../project/config.js';
import type { Project } from '../project/declarations.js';
import type { Outcome } from './outcome.js';

/** What there is to say where another tool owns the migrations. */

/** Declared objects that the host would drop, or change back. */
export function hostConflicts({ settings, syntax }: Project, { lowered }: Desired): Diagnostic[] {
  const host = hostOf(settings);
  const remedyFor = host?.rivalry?.(settings);
  return [...lowered].flatMap(([key, { definition, entry }]) => {
    const remedy = remedyFor?.(definition);
    const message = `${host?.title ?? ''} takes ${key} for its own`;
    return remedy ? syntax.diagnose({ code: 'host-conflict', origin: originOf(entry), message, remedy }) : [];
  });
}

export async function hostRemarks(
  settings: Settings,
  files: readonly Migration[],
  amended: readonly Migration[],
  newSchemas: readonly string[],
  writes: boolean,
): Promise<Pick<Outcome, 'notes' | 'warnings'>> {
  const host = hostOf(settings);
  if (!host) return { notes: [(writes && hostHint(settings)) || []].flat(), warnings: [] };
  const consulted = amended.length > 0 ? await consultLedger(settings, files) : { unread: undefined };
  const stateOf = ({ name }: Migration): string | undefined =>
    'record' in consulted ? consulted.record.entries.find((entry) => entry.name === name)?.state : undefined;
  const label = 'label' in consulted ? consulted.label : '';
  const aboutEdit = (file: Migration): string => {
    const edit = `${relative(settings.cwd, file.path)} now takes down the declared objects that are in its way, and puts them back.`;
    return stateOf(file) === 'failed'
      ? `${edit}\nIt has failed on ${label}. ${host.advice.resolve(file.name)}`
      : `${edit}\n${host.advice.edited}`;
  };
  return {
    notes: [
      ...amended.map(aboutEdit),
      ...newSchemas.flatMap((schema) => host.aboutSchema?.(settings, schema) ?? []),
      ...(writes ? [`Next: ${host.advice.deploy}`] : []),
    ],
    warnings: amended
      .filter((file) => stateOf(file) === 'applied')
      .map(({ name, path, text }) => ({
        severity: 'warning',
        code: 'host-ledger',
        message: `${name} has been given sections, but ${label} has run it without them`,
        location: locationAt(path, text, 0),
        remedy:
          'If that database cannot be rebuilt, restore the file, delete the generated migration that a merge put before it, and generate again.',
      })),
  };
}
