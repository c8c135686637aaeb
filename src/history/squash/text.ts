import {
  directive,
  fileHeader,
  formatClaim,
  formatReplaced,
  replacedBy,
} from '../../migrations/directives.js';
import { resetAfter } from '../../migrations/execute.js';
import { ownershipAfter } from '../../migrations/ownership.js';
import { statementsOf, type ParsedMigration } from '../../migrations/parse.js';
import { storesSettings, TAKE_UP_SEARCH_PATH } from '../../migrations/stored-settings.js';
import type { Step } from '../../plan/plan.js';
import { stepsText } from '../../plan/text.js';
import { oneLine } from '../../sql/quote.js';
import { splitScript, type Statement } from '../../sql/script.js';
import { runsOf, sortBy } from '../../support/collections.js';
import { textOf, type Passage } from './passages.js';

/** Some statements of a baseline. */
export interface Part {
  readonly text: string;
  readonly isBare?: boolean;
  /** Whether what follows may depend on its having been committed. */
  readonly needsCommit?: boolean;
}

export function ourPart(steps: readonly Step[], needsCommit = false): Part[] {
  if (steps.length === 0) return [];
  return [
    {
      text: `${directive('begin', 'objects')}\n${stepsText(steps)}${directive('end', 'objects')}\n`,
      needsCommit,
    },
  ];
}

const changesSession = ({ verb, text }: Statement): boolean =>
  /^(?:set|prepare|declare|listen)$/.test(verb) ||
  (verb !== 'copy' && /\bset_config\b|\btemp(?:orary)?\b|^do\b[^]*\bset\b/i.test(text));

/** What people wrote, with what the end of a file used to do to the session. `hasStored` is whether settings may have been stored by then. */
export function theirParts(
  passages: readonly Passage[],
  hasStored: (migration: ParsedMigration) => boolean,
): Part[] {
  return runsOf(passages, ({ migration }) => migration).flatMap((ofFile) => {
    const migration = ofFile[0]?.migration;
    if (!migration) return [];
    const { comments } = splitScript(migration.text);
    const statements = statementsOf({ units: ofFile });
    const isSpoilt = storesSettings(migration) || statements.some(changesSession);
    const ending = [
      ...resetAfter(migration).split(/; (?=reset|discard)/),
      ...(hasStored(migration) ? [TAKE_UP_SEARCH_PATH] : []),
    ];
    const parts = ofFile.map((passage, i): Part => ({
      text:
        (i === 0 && replacedBy(migration).length === 0 ? `-- From ${oneLine(migration.name)}\n` : '') +
        textOf(passage, comments),
      isBare: passage.isBare,
      needsCommit:
        passage.isBare || passage.statements.some(({ text }) => /\badd\s+value\b|\bdeferred\b/i.test(text)),
    }));
    const isOver = ofFile.some(({ endsFile }) => endsFile) || replacedBy(migration).length === 0;
    return isSpoilt && isOver
      ? [...parts, { text: stepsText([{ statements: ending }]), isBare: true }]
      : parts;
  });
}

/** One transaction, unless some part needs the commit that it had in a file of its own. */
export function baselineText(migrations: readonly ParsedMigration[], parts: readonly Part[]): string {
  const commits = parts.some(({ needsCommit }) => needsCommit);
  const { owned, schemas } = ownershipAfter(migrations);
  const earlier = migrations.flatMap((migration) =>
    replacedBy(migration).map((each) => ({ ...each, into: each.into ?? migration.name })),
  );
  const header = fileHeader([
    directive('baseline'),
    ...(commits ? [directive('no-transaction')] : []),
    ...[...earlier, ...migrations].map(formatReplaced),
    ...[...schemas].sort().map((key) => directive('own', key)),
    ...sortBy(owned, ([key]) => key).map(([key, { hash, manages }]) =>
      formatClaim({ verb: 'own', key, now: hash, manages }),
    ),
  ]);
  return [
    header,
    ...parts.map(({ text, isBare }) => (commits && !isBare ? `begin;\n${text}commit;\n` : text)),
  ].join('\n');
}
