import type { Place } from '../project/places.js';
import { parseBody } from '../sql/plpgsql/parse.js';
import { descendantsOf, type Statement } from '../sql/plpgsql/tree.js';

/** A point in a body at which coverage is counted. */
export interface Probe {
  /** Where in the body its call goes. */
  readonly at: number;
  /** It stands for the ELSE that an IF does not have. */
  readonly addsElse?: true;
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** For a branch: which of its statement's it is. The place is that of the statement. */
  readonly branch?: number;
}

function branchesOf(statement: Statement): Pick<Probe, 'at' | 'addsElse'>[] {
  if (statement.kind === 'block') return statement.handlers.map(({ at }) => ({ at }));
  if (statement.kind !== 'branch') return [];
  const { branches, otherwise, elseAt, close } = statement;
  const last =
    elseAt === undefined ? (otherwise ? [{ at: close, addsElse: true as const }] : []) : [{ at: elseAt }];
  return [...branches.map(({ at }) => ({ at })), ...last];
}

/** Each statement that the user wrote, each way through an IF or a CASE, and each exception handler. */
export function probesOf(body: string, placeAt: (offset: number) => Place | undefined): Probe[] {
  const block = parseBody(body)?.block;
  return (block ? descendantsOf(block) : []).flatMap((statement): Probe[] => {
    const { kind, start, end } = statement;
    const place = placeAt(
      statement.kind === 'block' ? (statement.handlers[0]?.conditions.start ?? start) : start,
    );
    if (!place?.isVerbatim) return [];
    const { file, line, column } = place;
    // This must be the first thing in its transaction, so nothing can come before it.
    const isCounted = kind !== 'block' && !/^set\s+transaction\b/i.test(body.slice(start, end));
    return [
      ...(isCounted ? [{ at: start, file, line, column }] : []),
      ...branchesOf(statement).map((each, branch) => ({ ...each, file, line, column, branch })),
    ];
  });
}
