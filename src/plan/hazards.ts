import { list } from '../diagnostics/words.js';
import { isSameKind, kindOf } from '../objects/index.js';
import type { Impact, States } from '../objects/kind.js';
import type { Definition, State } from '../objects/model.js';
import { showGrant } from '../sql/grants.js';
import { equal } from '../support/collections.js';
import { leavesOf, rebuiltBy } from './carry.js';
import { takesOverGrants, type Change } from './changes.js';
import { withoutAttachments } from './compare.js';
import { IS_NEW, type Hazard } from './hazard.js';
import { lostGrants } from './statements.js';

const PUT_BACK = 'it is hand-written, and is put back as the database has it';

function impactsOf({ action, before, after }: Change, states: States): Impact[] {
  if (!before) {
    const impacts = kindOf(after.actual).changes.hazardsOfNew?.(after, states) ?? [];
    return impacts.length > 0 ? impacts : [['safe', IS_NEW]];
  }
  if (after?.isCarried)
    return [
      ['safe', PUT_BACK],
      ...kindOf(after.actual)
        .changes.hazards(after, after, states)
        .filter(([level]) => level === 'safe'),
    ];
  const levelOf = (definition: Definition): Impact[0] =>
    kindOf(definition).changes.isSeenByServices(definition) ? 'breaking' : 'safe';
  const impacts: Impact[] =
    !after || isSameKind(before.actual, after.actual)
      ? kindOf(before.actual).changes.hazards(before, after, states)
      : [['breaking', 'it becomes another kind of type']];
  if (!after) return impacts.length > 0 ? impacts : [[levelOf(before.actual), 'it is removed']];
  const revoked = lostGrants(before.actual, after.actual);
  if (revoked.length === 0 && takesOverGrants(before, after))
    impacts.push([levelOf(after.actual), 'any grant that it does not declare is revoked']);
  if (revoked.length > 0)
    impacts.push([levelOf(after.actual), `a grant is revoked: ${list(revoked.map(showGrant))}`]);
  if (impacts.length > 0) return impacts;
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
  const rebuilt = new Set(rebuiltBy(changes).map(({ key }) => key));
  const carried = leavesOf(rebuiltBy(changes)).map(({ description, cost }): Hazard => ({
    level: 'safe',
    object: description,
    reason: cost ?? PUT_BACK,
  }));
  const own = changes.map((change): Hazard => {
    const impacts = impactsOf(change, { from, to, rebuilt });
    const breaking = impacts.filter(([level]) => level === 'breaking');
    const reasons = (breaking.length > 0 ? breaking : impacts).map(([, reason]) => reason);
    return {
      level: breaking.length > 0 ? 'breaking' : 'safe',
      object: (change.after ?? change.before).key,
      reason: reasons.join('; '),
    };
  });
  return [...own, ...carried];
}
