import { list } from '../../diagnostics/words.js';
import type { AttachmentSources, Impact, States } from '../kind.js';
import type { ManagedObject } from '../model.js';
import { onColumns } from '../shared/definition.js';
import { columnImpacts } from '../shared/hazards.js';
import type { MaterializedViewDefinition } from './definition.js';

export const attachments = ['indexes', 'columnComments', 'extras'];

export function withAttachments(
  actual: MaterializedViewDefinition,
  { declared, previous }: AttachmentSources<MaterializedViewDefinition>,
): MaterializedViewDefinition {
  return {
    ...actual,
    indexes: declared.indexes,
    columnComments: onColumns(actual.columns, previous?.columnComments),
    extras: previous?.extras ?? [],
  };
}

export const canAlter = (): boolean => false;

export const mayAlter = (): boolean => true;

export const withoutPrinted = (view: MaterializedViewDefinition): MaterializedViewDefinition => ({
  ...view,
  query: '',
  extras: view.extras?.map(() => ''),
});

export const isSeenByServices = (): boolean => true;

export function hazards(
  { key, actual: before }: ManagedObject<MaterializedViewDefinition>,
  after: ManagedObject<MaterializedViewDefinition> | undefined,
  { rebuilt }: States,
): Impact[] {
  if (!after) return [];
  const keys = ({ indexes }: MaterializedViewDefinition): string[] =>
    indexes.filter(({ isUnique }) => isUnique).map(({ columns }) => columns.join(', '));
  const added = keys(after.actual).filter((each) => !keys(before).includes(each));
  const impacts = columnImpacts('column', before.columns, after.actual.columns, () => false);
  if (keys(before).length > 0 && keys(after.actual).length === 0)
    impacts.push(['breaking', 'without a unique key, it cannot be refreshed concurrently']);
  if (added.length > 0)
    impacts.push(['breaking', `a refresh fails if two rows have the same ${list(added)}`]);
  // The cost is worth saying whatever else is.
  const level = impacts.some(([each]) => each === 'breaking') ? 'breaking' : 'safe';
  if (rebuilt.has(key))
    impacts.push([
      level,
      'its whole query is run to fill it again, and its readers wait until the migration commits',
    ]);
  return impacts;
}
