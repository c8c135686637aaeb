import type { Ownership } from '../migrations/ownership.js';
import { kindOf } from '../objects/index.js';
import type { AttachmentSources } from '../objects/kind.js';
import type { Lowered } from '../objects/lowering.js';
import type { Definition, Managed, ManagedObject, State } from '../objects/model.js';
import { renamedFrom, replacements } from '../plan/changes.js';
import { freshGrants } from '../plan/state.js';
import { asDoc } from '../project/docs.js';
import type { Checked } from './check.js';

/**
 * What is attached to an object, such as its grants and its comment. A part that a declaration sets is as it says.
 * One that it has stopped setting goes back to the default. One that it never set stays as hand-written migrations
 * have left it.
 */

function attached(actual: Definition, sources: AttachmentSources<Definition>, fresh: State): Definition {
  const { declared, previous, managed } = sources;
  const kept = (part: Managed): Definition | undefined => (managed.includes(part) ? undefined : previous);
  const columns = 'columns' in actual ? actual.columns.map(({ name }) => name) : [];
  const grants = (declared.grants ?? kept('grants')?.grants ?? freshGrants(actual, fresh))?.filter(
    ({ column }) => column === undefined || columns.includes(column),
  );
  // A doc comment cannot hold every comment's white space, so that alone is no change.
  const isSameComment = previous?.comment !== undefined && asDoc(previous.comment) === declared.comment;
  const comment = isSameComment ? previous.comment : (declared.comment ?? kept('comment')?.comment);
  return kindOf(actual).changes.withAttachments({ ...actual, comment, grants }, sources);
}

/** `bare` is what the shadow makes of the declarations, and `from` what the migrations have made. */
export function withAttachments(
  bare: State,
  from: State,
  lowered: ReadonlyMap<string, Lowered>,
  owned: Ownership['owned'],
  checked: Checked,
): State {
  const replaced = replacements(from.items, bare.items);
  const items = [...bare.items].map(([key, item]): [string, ManagedObject] => {
    if (item.isCarried)
      return [key, { ...(from.items.get(key) ?? item), needs: item.needs, isCarried: true }];
    const {
      definition = item.actual,
      formerNames,
      isChecked,
      role,
      requiredColumns,
    } = lowered.get(key) ?? {};
    const predecessor = from.items.get(key) ?? replaced.get(key);
    const formerSelf = predecessor ? undefined : renamedFrom({ ...item, formerNames }, from.items);
    const previous = predecessor?.actual ?? (formerSelf && { ...formerSelf.actual, comment: undefined });
    const managed = owned.get((predecessor ?? formerSelf)?.key ?? key)?.manages ?? [];
    return [
      key,
      {
        ...item,
        actual: attached(item.actual, { declared: definition, previous, managed }, bare),
        source: definition,
        formerNames,
        declaresGrants: definition.grants !== undefined,
        isUnchecked: (isChecked === false && role !== 'derived') || checked.invalid.has(key),
        requiredColumns,
      },
    ];
  });
  return { ...bare, items: new Map(items) };
}
