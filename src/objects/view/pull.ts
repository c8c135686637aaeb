import { showName, spellName } from '../../sql/names.js';
import { groupBy } from '../../support/collections.js';
import type { CatalogObject } from '../catalog.js';
import { declarableGrants, declaring, template, unless, type PullSource } from '../shared/dsl-source.js';
import type { ViewDefinition } from './definition.js';

export const file = (): string => 'views';

export const qualifiers = (): string[] => [];

function viewOptions(view: ViewDefinition, { catalog, queries }: PullSource): object {
  const grants = declarableGrants(view, 'table', catalog, ['select', 'insert', 'update', 'delete']);
  const byPrivilege =
    grants &&
    [...groupBy(grants, ({ privilege }) => privilege)].map(
      ([privilege, same]) => [privilege, same.map(({ role }) => role)] as const,
    );
  const query = queries.get(showName(view.name)) ?? view.query;
  return {
    securityInvoker: unless(view.securityInvoker, false),
    securityBarrier: unless(view.securityBarrier, false),
    checkOption: view.checkOption,
    grants: byPrivilege && Object.fromEntries(byPrivilege),
    query: template('sql', query),
  };
}

export const declaration = ({ definition }: CatalogObject<ViewDefinition>, source: PullSource): string =>
  declaring('view', spellName(definition.name), viewOptions(definition, source));
