import { isSameKind, kindOf } from '../objects/index.js';
import type { Definition } from '../objects/model.js';
import { equal } from '../support/collections.js';

/** How an object gets from one definition to the next. */
export type Difference = 'none' | 'in place' | 'rebuild';

/** The definition without what is merely attached to it, and can be changed on its own. */
export function withoutAttachments(definition: Definition): Definition {
  const parts = ['comment', 'grants', ...kindOf(definition).changes.attachments];
  return { ...definition, ...Object.fromEntries(parts.map((part) => [part, undefined])) };
}

export function differenceOf(before: Definition, after: Definition): Difference {
  if (equal(withoutAttachments(before), withoutAttachments(after))) return 'none';
  return isSameKind(before, after) && kindOf(after).changes.canAlter(before, after) ? 'in place' : 'rebuild';
}
