import { showName, spellName } from '../../sql/names.js';
import type { CatalogObject } from '../catalog.js';
import { declarableGrants, declaring, ifAny, template, type PullSource } from '../shared/dsl-source.js';
import type { MaterializedViewDefinition } from './definition.js';

export const file = (): string => 'views';

export const qualifiers = (): string[] => [];

export function declaration(
  { definition: view }: CatalogObject<MaterializedViewDefinition>,
  { catalog, queries }: PullSource,
): string {
  const columnsOf = (isUnique: boolean): unknown =>
    ifAny(view.indexes.filter((index) => index.isUnique === isUnique).map(({ columns }) => columns));
  return declaring('materializedView', spellName(view.name), {
    unique: columnsOf(true),
    indexes: columnsOf(false),
    grants: declarableGrants(view, 'table', catalog, ['select'])?.map(({ role }) => role),
    query: template('sql', queries.get(showName(view.name)) ?? view.query),
  });
}
