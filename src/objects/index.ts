import { domainKind } from './domain/index.js';
import { enumKind } from './enum/index.js';
import type { Body, Kind } from './kind.js';
import { materializedViewKind } from './materialized-view/index.js';
import type { Declaration, Definition } from './model.js';
import { policyKind } from './policy/index.js';
import { isInferred } from './routine/declare.js';
import { routineKind } from './routine/index.js';
import { rowTypeKind } from './row-type/index.js';
import { triggerKind } from './trigger/index.js';
import { viewKind } from './view/index.js';

type Named = Definition | Declaration;

/** The kind of each declaration and each definition. Where nothing else decides, they are created in this order. */
const KINDS: Readonly<Record<Named['kind'], Kind>> = {
  enum: enumKind,
  enumType: enumKind,
  domain: domainKind,
  rowType: rowTypeKind,
  function: routineKind,
  fn: routineKind,
  procedure: routineKind,
  writableView: viewKind,
  view: viewKind,
  materializedView: materializedViewKind,
  trigger: triggerKind,
  policy: policyKind,
};

/** Those of declarations are also the names of their builders. */
export const KIND_NAMES: readonly string[] = Object.keys(KINDS);

export const ALL_KINDS: readonly Kind[] = [...new Set(Object.values(KINDS))];

export const kindOf = ({ kind }: Pick<Named, 'kind'>): Kind => KINDS[kind];

export const rankOf = ({ kind }: Pick<Named, 'kind'>): number => KIND_NAMES.indexOf(kind);

/** A declaration that asks the shadow what others give goes with the views, which do the same. */
export const installRankOf = (declaration: Declaration): number =>
  rankOf(isInferred(declaration) ? { kind: 'view' } : declaration);

export const isSameKind = (a: Definition, b: Definition): boolean => kindOf(a) === kindOf(b);

/** Whether its name is that of a type, as a view's is too. */
export const isTypeName = (named: Named): boolean => kindOf(named).ddl.namespace === 'type';

export const belongsToTable = (named: Named): boolean => kindOf(named).ddl.namespace === undefined;

export const keyOf = (definition: Definition): string => kindOf(definition).ddl.key(definition);

export const create = (definition: Definition): string => kindOf(definition).ddl.create(definition);

export const drop = (definition: Definition): string =>
  `drop ${kindOf(definition).ddl.reference(definition)}`;

export const bodyOf = (definition: Definition): Body | undefined =>
  kindOf(definition).changes.body?.(definition);
