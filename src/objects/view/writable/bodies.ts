import { MOST_ARGUMENTS } from '../../../runtime/shapes.js';
import { showName, type Name } from '../../../sql/names.js';
import { ident, literal, qualified } from '../../../sql/quote.js';
import type { Column } from '../../catalog.js';
import type { Layout, Member, Shown } from './layout.js';

/** The bodies of a writable view's triggers, as lines. */

export interface Target {
  readonly view: Name;
  readonly layout: Layout;
  readonly hasFilter: boolean;
}

type Lines = readonly string[];

const WIDTH = 96;

/** `head a, b, c tail`, continued on further lines where it is long. */
function wrapped(head: string, items: readonly string[], tail = '', separator = ','): Lines {
  const lines = [head];
  for (const [i, item] of items.entries()) {
    const text = item + (i < items.length - 1 ? separator : '');
    const line = lines.pop() ?? '';
    if (i > 0 && line.length + text.length >= WIDTH) lines.push(line, `  ${text}`);
    else lines.push(i === 0 ? line + text : `${line} ${text}`);
  }
  return [...lines.slice(0, -1), `${lines.at(-1) ?? ''}${tail}`];
}

const indented = (lines: Lines): Lines => lines.map((line) => `  ${line}`);
const ended = (lines: Lines): Lines => [...lines.slice(0, -1), `${lines.at(-1) ?? ''};`];

function when(condition: Lines, then: Lines, otherwise?: Lines): Lines {
  const head = condition.map(
    (line, i) => `${i === 0 ? 'if ' : ''}${line}${i === condition.length - 1 ? ' then' : ''}`,
  );
  return [...head, ...indented(then), ...(otherwise ? ['else', ...indented(otherwise)] : []), 'end if;'];
}

const raise = (condition: string, message: string): string =>
  `raise ${condition} using message = ${literal(message)};`;
const field =
  (record: string) =>
  ({ as }: Pick<Shown, 'as'>): string =>
    `${record}.${ident(as)}`;
const table = ({ table: { name } }: Member): string => `${qualified(name)} as t`;
const found = ({ key }: Member, record: string): string =>
  key.map((each) => `t.${ident(each.column)} = ${field(record)(each)}`).join(' and ');

export const isReadOnly = ({ generated, identity }: Column): boolean => generated || identity === 'always';

/** A sequence is read by the trigger, with the rights of the write, not by a default of the view's. */
const isSerial = (column: Column): boolean => column.default?.startsWith('nextval(') === true;

const writable = ({ columns }: Member): Shown[] => columns.filter(({ column }) => !isReadOnly(column));

/** Comparing images needs no equality operator. */
function differs(columns: readonly Pick<Shown, 'as'>[]): Lines {
  const [now, before] = [
    wrapped('row(', columns.map(field('new')), ')::record'),
    wrapped('*<> row(', columns.map(field('old')), ')::record'),
  ];
  return now.length === 1 && now.join().length < WIDTH / 2
    ? [`${now.join()} ${before.join()}`]
    : [...now, ...indented(before)];
}

/** The caller gets the row as it was stored. */
function returning({ columns }: Member): Lines {
  if (columns.length === 0) return [];
  return [
    ...wrapped(
      'returning ',
      columns.map(({ column }) => `t.${ident(column.name)}`),
    ),
    ...wrapped('into ', columns.map(field('new'))),
  ];
}

/** What a null stands for, where the view has no default that would have replaced it. */
export function fallback({ table: { name }, isOptional }: Member, column: Column): string | undefined {
  if (column.identity)
    return `nextval(pg_get_serial_sequence(${literal(qualified(name))}, ${literal(column.name)}))`;
  return column.notNull && (isOptional || isSerial(column))
    ? (column.default ?? column.domainDefault)
    : undefined;
}

function insertInto(member: Member, isPart: boolean): Lines {
  const statement = (columns: readonly Shown[]): Lines => {
    const pairs = [
      ...(isPart ? member.key.map((each) => [each.column, field('new')(each)] as const) : []),
      ...columns.map((shown) => {
        const otherwise = shown === identity ? undefined : fallback(member, shown.column);
        return [
          shown.column.name,
          otherwise ? `coalesce(${field('new')(shown)}, ${otherwise})` : field('new')(shown),
        ] as const;
      }),
    ];
    const head = `insert into ${table(member)}`;
    const values = [
      ...wrapped(
        `${head} (`,
        pairs.map(([name]) => ident(name)),
        ')',
      ),
      ...wrapped(
        'values (',
        pairs.map(([, value]) => value),
        ')',
      ),
    ];
    return ended([...(pairs.length === 0 ? [`${head} default values`] : values), ...returning(member)]);
  };
  // Leaving an identity column out needs no right on its sequence.
  const columns = writable(member);
  const identity = columns.find(({ column }) => column.identity);
  return identity
    ? when(
        [`${field('new')(identity)} is null`],
        statement(columns.filter((each) => each !== identity)),
        statement(columns),
      )
    : statement(columns);
}

function hasAnyValue(member: Member): Lines {
  const fields = writable(member).map(field('new'));
  return fields.length <= MOST_ARGUMENTS
    ? wrapped('num_nonnulls(', fields, ') > 0')
    : wrapped(
        '',
        fields.map((each) => `num_nonnulls(${each})`),
        ' > 0',
        ' +',
      );
}

const members = ({ base, parts }: Layout): Member[] => [base, ...parts];

function refuseReadOnly({ view, layout }: Target, isWritten: (shown: Shown) => Lines): Lines {
  return members(layout)
    .flatMap(({ columns }) => columns.filter(({ column }) => isReadOnly(column)))
    .flatMap((shown) =>
      when(isWritten(shown), [
        raise(
          'generated_always',
          `column "${shown.as}" of view ${showName(view)} is generated and cannot be written`,
        ),
      ]),
    );
}

const inView = ({ view, layout }: Target, record: string): string =>
  `from ${qualified(view)} as v where ${layout.base.key.map((each) => `${field('v')(each)} = ${field(record)(each)}`).join(' and ')}`;

function checkFilter(target: Target): Lines {
  if (!target.hasFilter) return [];
  return when(
    [`not exists (select ${inView(target, 'new')})`],
    [raise('with_check_option_violation', `new row violates the filter of view ${showName(target.view)}`)],
  );
}

const SKIPPED = when(['not found'], ['return null;']);

export function insertBody(target: Target): Lines {
  const { base, parts } = target.layout;
  const optional = (part: Member): Lines =>
    writable(part).length > 0 ? when(hasAnyValue(part), insertInto(part, true)) : [];
  return [
    ...refuseReadOnly(target, (shown) => [`num_nulls(${field('new')(shown)}) = 0`]),
    ...insertInto(base, false),
    ...SKIPPED,
    ...parts.flatMap((part) => (part.isOptional ? optional(part) : insertInto(part, true))),
    ...checkFilter(target),
    'return new;',
  ];
}

/** OLD is from the statement's snapshot. If the row has changed since, writing NEW would undo that change. */
function lockUnchanged(target: Target, strength: string): Lines {
  const { base, parts } = target.layout;
  const lock = (member: Member): string =>
    `perform from ${table(member)} where ${found(member, 'old')} for ${strength};`;
  return [
    lock(base),
    ...SKIPPED,
    ...parts.map(lock),
    ...when(
      [`not exists (select ${inView(target, 'old')} and row(v.*)::record *= row(old.*)::record)`],
      [
        raise(
          'serialization_failure',
          `a row of view ${showName(target.view)} was changed by another write; try again`,
        ),
      ],
    ),
  ];
}

function updateOf(member: Member, record: string): Lines {
  const assignments = writable(member).map((shown) => `${ident(shown.column.name)} = ${field('new')(shown)}`);
  return ended([
    `update ${table(member)}`,
    ...wrapped('set ', assignments),
    `where ${found(member, record)}`,
    ...returning(member),
  ]);
}

function updatePart(part: Member): Lines {
  const moved = part.key.map((each) => `${ident(each.column)} = ${field('new')(each)}`).join(', ');
  const follow = part.isLoose
    ? when(differs(part.key), [`update ${table(part)} set ${moved} where ${found(part, 'old')};`])
    : [];
  if (writable(part).length === 0) return follow;
  if (!part.isOptional) return [...follow, ...when(differs(writable(part)), updateOf(part, 'new'))];
  // Deleting the row would take with it what the view does not show.
  const hidesColumns = part.table.columns.length > part.columns.length + part.key.length;
  const exists = [`exists (select from ${table(part)} where ${found(part, 'new')})`];
  const remove = hidesColumns
    ? when(exists, updateOf(part, 'new'))
    : [
        `delete from ${table(part)} where ${found(part, 'new')};`,
        ...part.columns
          .filter(({ column }) => isReadOnly(column))
          .map((shown) => `${field('new')(shown)} := null;`),
      ];
  return [
    ...follow,
    ...when(
      differs(writable(part)),
      when(hasAnyValue(part), when(exists, updateOf(part, 'new'), insertInto(part, true)), remove),
    ),
  ];
}

export function updateBody(target: Target): Lines {
  const { base, parts } = target.layout;
  return [
    ...refuseReadOnly(target, (shown) => differs([shown])),
    ...lockUnchanged(target, 'no key update'),
    ...(writable(base).length > 0
      ? when(differs(writable(base)), [...updateOf(base, 'old'), ...SKIPPED])
      : []),
    ...parts.flatMap(updatePart),
    ...checkFilter(target),
    'return new;',
  ];
}

export function deleteBody(target: Target): Lines {
  const remove = (member: Member): string => `delete from ${table(member)} where ${found(member, 'old')};`;
  return [
    ...lockUnchanged(target, 'update'),
    ...members(target.layout).toReversed().map(remove),
    ...SKIPPED,
    'return old;',
  ];
}

export const asBlock = (lines: Lines): string => `\nbegin\n${indented(lines).join('\n')}\nend\n`;
