import { list } from '../diagnostics/words.js';
import { isSameKind, kindOf } from '../objects/index.js';
import type { States, Verdict } from '../objects/kind.js';
import type { Definition, State } from '../objects/model.js';
import { showGrant } from '../sql/grants.js';
import { equal } from '../support/collections.js';
import type { Change } from './changes.js';
import { withoutAttachments } from './compare.js';
import { IS_NEW, type Hazard } from './hazard.js';
import { lostGrants } from './statements.js';

function verdictsOn({ action, before, after }: Change, states: States): Verdict[] {
  if (!before) return [['safe', IS_NEW]];
  const levelOf = (definition: Definition): Verdict[0] =>
    kindOf(definition).changes.isSeenByServices(definition) ? 'breaking' : 'safe';
  const verdicts: Verdict[] =
    !after || isSameKind(before.actual, after.actual)
      ? kindOf(before.actual).changes.hazards(before, after, states)
      : [['breaking', 'it becomes another kind of type']];
  if (!after) return verdicts.length > 0 ? verdicts : [[levelOf(before.actual), 'it is removed']];
  const revoked = lostGrants(before.actual, after.actual);
  if (revoked.length > 0)
    verdicts.push([levelOf(after.actual), `a grant is revoked: ${list(revoked.map(showGrant))}`]);
  if (verdicts.length > 0) return verdicts;
  if (!equal(withoutAttachments(before.actual), withoutAttachments(after.actual)))
    return [['safe', 'its definition changes']];
  return [
    [
      'safe',
      action === 'rebuild'
        ? 'it is rebuilt with what it depends on'
        : action === 'alter'
          ? 'it is restated'
          : 'what is attached to it changes',
    ],
  ];
}

export function hazardsOf(changes: readonly Change[], from: State, to: State): Hazard[] {
  return changes.map((change) => {
    const verdicts = verdictsOn(change, { from, to });
    const breaking = verdicts.filter(([level]) => level === 'breaking');
    const reasons = (breaking.length > 0 ? breaking : verdicts).map(([, reason]) => reason);
    return {
      level: breaking.length > 0 ? 'breaking' : 'safe',
      object: (change.after ?? change.before).key,
      reason: reasons.join('; '),
    };
  });
}
