import type { AttachmentSources, Impact } from '../kind.js';
import type { ManagedObject } from '../model.js';
import { onColumns, startsWith } from '../shared/definition.js';
import { columnImpacts } from '../shared/hazards.js';
import type { ViewDefinition } from './definition.js';

export const attachments = ['columnComments', 'defaults', 'extras'];

export function withAttachments(
  actual: ViewDefinition,
  { declared, previous, managed }: AttachmentSources<ViewDefinition>,
): ViewDefinition {
  return {
    ...actual,
    columnComments: onColumns(actual.columns, previous?.columnComments),
    extras: previous?.extras ?? [],
    defaults: onColumns(
      actual.columns,
      declared.defaults ?? (managed.includes('defaults') ? [] : previous?.defaults),
    ),
  };
}

export const canAlter = (before: ViewDefinition, after: ViewDefinition): boolean =>
  startsWith(after.columns, before.columns);

export const mayAlter = (): boolean => true;

export function withoutPrinted(view: ViewDefinition): ViewDefinition {
  return {
    ...view,
    query: '',
    extras: view.extras?.map(() => ''),
    defaults: view.defaults?.map(([column]) => [column, '']),
  };
}

export const isSeenByServices = (): boolean => true;

export function hazards(
  before: ManagedObject<ViewDefinition>,
  after: ManagedObject<ViewDefinition> | undefined,
): Impact[] {
  return after ? columnImpacts('column', before.actual.columns, after.actual.columns, () => false) : [];
}
