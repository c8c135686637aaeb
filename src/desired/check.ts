import { BodyChecker, type Verdict } from '../check/bodies.js';
import { isWarning, type BodyFinding } from '../check/findings.js';
import { HiddenOperators } from '../check/hidden-operators.js';
import { InheritedPaths } from '../check/inherited-path.js';
import type { Shadow } from '../database/shadow.js';
import type { Problem } from '../dsl/origin.js';
import type { HistoryHash } from '../migrations/hash.js';
import type { Catalog } from '../objects/catalog.js';
import { keyOf } from '../objects/index.js';
import { originOf, type Lowered } from '../objects/lowering.js';
import { bypassedPolicies } from '../objects/policy/bypasses.js';
import { isRoutine, routinesIn } from '../objects/routine/definition.js';
import { ambiguousOverloads } from '../objects/routine/overloads.js';
import type { Project } from '../project/declarations.js';
import { loadParser } from '../sql/ast.js';
import type { Progress } from '../support/progress.js';
import { namedIn } from './failures.js';
import type { Installation } from './install.js';
import { Memory } from './memory.js';
import { rememberingChecker } from './verdicts.js';

export interface Checked {
  readonly problems: readonly Problem[];
  readonly bodies: number;
  readonly passedOver: number;
  /** The keys of routines that PostgreSQL's own validation refuses, but whose findings are silenced. */
  readonly invalid: ReadonlySet<string>;
}

function problemsOf({ entry, sources: [body] }: Lowered, findings: readonly BodyFinding[]): Problem[] {
  return findings.map((finding) => {
    const { offset, argument, code, message, notes, remedy } = finding;
    const origin =
      argument === undefined && body ? body.originAt(offset) : originOf(entry, 'args', argument ?? '');
    return {
      code,
      message,
      ...(notes && { notes }),
      remedy,
      origin,
      severity: isWarning(finding) ? 'warning' : 'error',
    };
  });
}

function overloadProblems(catalog: Catalog, { lowered, undeclared }: Installation): Problem[] {
  const routines = routinesIn(catalog).filter((routine) => !undeclared.has(keyOf(routine)));
  return ambiguousOverloads(routines).flatMap(([first, second]): Problem[] => {
    const entry = (lowered.get(second) ?? lowered.get(first))?.entry;
    const message = `one call could mean both ${first} and ${second}`;
    return entry
      ? [
          {
            code: 'ambiguous-overload',
            origin: originOf(entry),
            message,
            remedy: 'Remove a default, or rename an argument or one of the routines.',
          },
        ]
      : [];
  });
}

/** The catalog cannot show a grant to an object's own owner, so none could be proved. */
function ownerProblems({ objects }: Catalog, { lowered }: Installation): Problem[] {
  return [...lowered].flatMap(([key, { definition, entry }]): Problem[] => {
    const owner = definition.grants?.find(({ role }) => role === objects.get(key)?.owner)?.role;
    const remedy =
      'An owner or a superuser needs no grant: leave it out. Otherwise use a shadow with another user.';
    return owner
      ? [
          {
            code: 'bad-declaration',
            origin: originOf(entry, 'grants'),
            message: `"${owner}" owns the objects in the shadow, and so cannot be granted them`,
            remedy,
          },
        ]
      : [];
  });
}

export async function checkBodies(
  project: Project,
  shadow: Shadow,
  catalog: Catalog,
  installation: Installation,
  history: HistoryHash,
  progress: Progress,
): Promise<Checked> {
  await loadParser();
  const { connection } = shadow;
  const checker = new BodyChecker(connection, catalog);
  const memory = new Memory<Verdict>('checks', project.settings, shadow, history);
  const verdictOn = rememberingChecker(checker, memory, history);
  const callees = new InheritedPaths(checker.schema, async (callee) => {
    const isCheckable = !callee.verbatim && ['sql', 'plpgsql'].includes(callee.language);
    return isCheckable && installation.lowered.get(keyOf(callee))?.isChecked !== false
      ? verdictOn(callee)
      : undefined;
  });
  const isConsequence = ({ message }: Problem): boolean =>
    /does not exist/.test(message) && installation.failed.some((failed) => namedIn(message, failed));

  const toCheck = [...installation.lowered].filter(([, { isChecked }]) => isChecked);
  const problems = [
    ...overloadProblems(catalog, installation),
    ...ownerProblems(catalog, installation),
    ...bypassedPolicies(catalog, installation.lowered),
  ];
  const invalid = new Set<string>();
  let passedOver = 0;
  await connection.tentatively(async () => {
    // PostgreSQL logs, with each rollback, every object created at the nearest level that has written
    // anything. Without this level, each check would log all the declarations.
    await connection.run('create temporary table pg_routines_level ()');
    const operators = await HiddenOperators.prepare(connection, verdictOn);
    for (const [i, [key, lowered]] of toCheck.entries()) {
      if (!isRoutine(lowered.definition)) continue;
      progress(`checking bodies ${i + 1}/${toCheck.length}`);
      const verdict = await verdictOn(lowered.definition);
      passedOver += verdict.passedOver;
      if (verdict.isInvalid) invalid.add(key);
      const findings = [
        ...verdict.findings,
        ...(await callees.findings(lowered.definition)),
        ...(await operators.findings(lowered.definition)),
      ];
      problems.push(...problemsOf(lowered, findings).filter((problem) => !isConsequence(problem)));
    }
  });
  memory.save();
  return { problems, bodies: toCheck.length, passedOver, invalid };
}
