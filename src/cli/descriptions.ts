import type { Paint } from '../diagnostics/format.js';
import type { ColumnDescription, Description, ParameterDescription } from '../objects/description.js';

function fieldLines(
  fields: readonly (ColumnDescription & Partial<ParameterDescription>)[],
  indent: string,
): string[] {
  const width = Math.max(0, ...fields.map(({ name }) => name.length));
  return fields.flatMap(({ name, type, nullable, columns = [], mode = 'in', default: value }) => {
    const facts = [
      mode === 'in' ? '' : mode,
      type,
      nullable ? 'nullable' : '',
      value === undefined ? '' : `default ${value}`,
    ].filter(Boolean);
    return [`${indent}${name.padEnd(width)}  ${facts.join(' ')}`, ...fieldLines(columns, `${indent}  `)];
  });
}

export function descriptionText(description: Description, paint: Paint): string {
  const {
    object,
    comment,
    parameters = [],
    returns,
    columns = [],
    labels,
    attributes = [],
    errors = {},
    grants,
    uses,
    usedBy,
  } = description;
  const section = (title: string, lines: readonly string[]): string[] =>
    lines.length > 0 ? [`  ${paint('cyan', title)}`, ...lines] : [];
  const plain = (items: readonly string[]): string[] => items.map((item) => `    ${item}`);
  return [
    paint('bold', object) + (description.export ? paint('dim', `  export ${description.export}`) : ''),
    ...(comment?.split('\n').map((line) => `  ${line}`) ?? []),
    ...section('takes', fieldLines(parameters, '    ')),
    ...(returns
      ? [`  ${paint('cyan', 'returns')} ${returns}`, ...fieldLines(columns, '    ')]
      : section('columns', fieldLines(columns, '    '))),
    ...section('labels', plain(labels ?? [])),
    ...section('attributes', plain(attributes)),
    ...section('raises', plain(Object.entries(errors).map(([name, code]) => `${name}  ${code}`))),
    ...section('grants', plain(grants)),
    ...section('uses', plain(uses)),
    ...section('used by', plain(usedBy)),
    '',
  ].join('\n');
}

/** A flowchart with an arrow from each object to what it uses. */
export function mermaid(descriptions: readonly Description[]): string {
  const edges = descriptions.flatMap(({ object, uses, usedBy }) => [
    ...uses.map((used) => [object, used]),
    ...usedBy.map((user) => [user, object]),
  ]);
  const ids = new Map(
    [...new Set([...descriptions.map(({ object }) => object), ...edges.flat()])].map((object, i) => [
      object,
      `n${i}`,
    ]),
  );
  const label = (object: string): string =>
    object.replace(/[^\p{L}\p{N} _.,()[\]]/gu, (char) => `#${char.codePointAt(0) ?? 0};`);
  const nodes = [...ids].map(([object, id]) =>
    object.startsWith('table ') ? `${id}[("${label(object)}")]` : `${id}["${label(object)}"]`,
  );
  const arrows = new Set(edges.map((ends) => ends.map((object) => ids.get(object)).join(' --> ')));
  return ['flowchart LR', ...[...nodes, ...arrows].map((line) => `  ${line}`)].join('\n');
}
