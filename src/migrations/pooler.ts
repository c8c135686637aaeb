import type { Connection } from '../database/connection.js';
import type { Database } from '../database/open.js';
import { failure, locationAt } from '../diagnostics/diagnostic.js';
import { opening, type Statement } from '../sql/script.js';
import type { Deploy } from './deploy.js';
import { statementsOf, type ParsedMigration } from './parse.js';

/** A pooler in transaction mode gives each transaction whichever session is free, and that session to others after it. */

const ROUNDS = 12;

/** Two clients that keep a session each have no such pooler before them. One that is idle hands them the same. */
async function sharesSessions({ connection, another }: Database): Promise<boolean> {
  const backendOf = (client: Connection): Promise<unknown> =>
    client.value('select pg_catalog.pg_backend_pid()');
  if (!another || (await backendOf(connection)) === connection.announcedPid) return false;
  const second = await another();
  try {
    const [ours, theirs] = [new Set<unknown>(), new Set<unknown>()];
    for (let round = 0; round < ROUNDS; round++) {
      ours.add(await backendOf(connection));
      theirs.add(await backendOf(second));
    }
    return ours.size > 1 || theirs.size > 1 || new Set([...ours, ...theirs]).size === 1;
  } finally {
    await second.close();
  }
}

const OPENS_STATE =
  /^(?:set (?!local|transaction|constraints|client_encoding)|prepare |listen |load |declare .* with hold )/;
const MAKES_STATE =
  /\bset_config\s*\((?![^;]*,\s*true\s*\))|\bpg_(?:try_)?advisory_lock(?:_shared)?\s*\(|\b(?:create|into)\s+(?:(?:or\s+replace|global|local)\s+)*temp(?:orary)?\s(?![^;]*on\s+commit\s+drop)/i;
const SETS_IN_BLOCK = /\bset\s+(?:session\s+)?(?:search_path|role|authorization)\b/i;

function leavesState(statement: Statement): boolean {
  const { verb, text } = statement;
  if (verb === 'do') return MAKES_STATE.test(text) || SETS_IN_BLOCK.test(text);
  const words = opening(statement);
  return (
    OPENS_STATE.test(words) ||
    (!/^create (?:or replace )?(?:function|procedure)/.test(words) && MAKES_STATE.test(text))
  );
}

/** Refuses a no-transaction file whose statements count on sharing a session, where they would not. */
export async function refuseSessionState(deploy: Deploy, files: readonly ParsedMigration[]): Promise<void> {
  const { database } = deploy;
  const stepwise = files.filter(({ noTransaction }) => noTransaction);
  deploy.sharesSessions = stepwise.length > 0 && (await sharesSessions(database));
  for (const file of deploy.sharesSessions ? stepwise : []) {
    const statement = statementsOf(file).find(leavesState);
    if (!statement) continue;
    throw failure({
      code: 'bad-migration',
      message: `this statement is meant to outlast its transaction, but ${database.label} is a pooler that would give its session to another client`,
      location: locationAt(file.path, file.text, statement.start),
      remedy:
        'Run this deploy on a direct connection, or one in session mode. Or do without the statement: qualify names, or use SET LOCAL between BEGIN and COMMIT. Nothing was applied.',
    });
  }
}
