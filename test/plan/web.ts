import fc from 'fast-check';

const columns = fc.uniqueArray(
  fc.tuple(
    fc.constantFrom('a', 'b', 'c'),
    fc.constantFrom('t.int4()', 't.text()', 't.named(mood)', 't.named(size)'),
  ),
  { minLength: 1, selector: ([name]) => name },
);

/** What can vary in a small web of objects, each of which leans on those before it. */
export const knobs = {
  labels: fc.shuffledSubarray(['x', 'y', 'z'], { minLength: 1 }),
  inner: columns,
  outer: columns,
  argument: fc.constantFrom(
    '',
    'n: t.int4().default(1)',
    'm: t.int4().default(2)',
    'n: t.int4().default(1), o: t.row(inner).nullable().default(null)',
  ),
  attributes: fc.constantFrom(
    '',
    `volatility: 'stable'`,
    `grants: ['shop_app']`,
    `grants: ['shop_app', 'shop_admin'], security: 'definer'`,
    `renamedFrom: 'old_source'`,
  ),
  doc: fc.constantFrom('', '/** One. */', '/** Two. */'),
  views: fc.nat(6),
  size: fc.constantFrom(
    't.int4()',
    't.int4(), { check: sql«value > 0» }',
    't.int8(), { default: 1n, check: { big: sql«value > 1» } }',
  ),
  policy: fc.constantFrom('', `as: 'restrictive'`, `for: 'select', to: ['shop_app']`),
};

export function declarationsOf({ labels, inner, outer, argument, attributes, doc, views, size, policy }) {
  const fields = (list) => list.map((pair) => pair.join(': ')).join();
  const layers = [
    `${doc} export const first = view('app.first', { query: sql«select * from source()», grants: ['shop_app'], insteadOf: { delete: plpgsql«null;» } });`,
    `export const reader = fn('reader', { returns: t.table(first), body: sql«table app.first» });`,
    `export const second = view('second', { query: sql«select *, '${labels[0]}'::mood as feeling from reader()» });`,
    `${doc} export const kept = materializedView('kept', { query: sql«table second», indexes: [['feeling']] });`,
    `export const some = fn('any_kept', { returns: t.bool(), body: atomic«return exists (select from kept)» });`,
    `${doc} export const guard = policy('guard', { on: 'item', using: sql«any_kept()», ${policy} });`,
  ];
  return `
    export const size = domain('size', ${size});
    export const mood = enumType('mood', ${JSON.stringify(labels)});
    ${doc} export const inner = rowType('inner', { ${fields(inner)} });
    export const outer = rowType('app.outer', { ${fields(outer)}, inner: t.row(inner).array() });
    ${doc} export const source = fn('source', { args: { ${argument} }, returns: t.table(outer), body: sql«select * from unnest(null::app.outer[])», ${attributes} });
    ${layers.slice(0, views).join('\n')}`;
}
