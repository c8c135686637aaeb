import { describe, expect, test } from '@jest/globals';
import fc from 'fast-check';
import { parseBody } from '../../src/sql/plpgsql/parse.js';
import { formatClaim, parseDirectives } from '../../src/migrations/directives.js';
import { nextName } from '../../src/migrations/naming.js';
import { Mismatch } from '../../src/runtime/codecs/codec.js';
import { parseArray, parseRow } from '../../src/runtime/codecs/literals.js';
import { tokenize, tokenizeAll } from '../../src/sql/lexer.js';
import { parseName, showName, spellName } from '../../src/sql/names.js';
import { dollarQuoted, ident, literal } from '../../src/sql/quote.js';
import { splitScript } from '../../src/sql/script.js';
import { createDatabase } from '../support/database.js';

const check = (property, numRuns = 2000) => fc.assert(property, { seed: 42, numRuns });
const soupOf = (...pieces: string[]) => fc.string({ unit: fc.constantFrom(...pieces), maxLength: 14 });
const text = soupOf(...'a"\'\\,(){}[]$;. \n\r\té😀', 'NULL', '--', '/*', '*/', '$$', '$body$', ' was=1', 'E');
const name = text.filter((each) => each !== '' && each.length < 20);

describe('rows and arrays', () => {
  test('are read as the server prints them', async () => {
    const { rows } = await createDatabase();
    await check(
      fc.asyncProperty(fc.array(fc.option(text), { minLength: 2, maxLength: 2 }), async (items) => {
        const [printed] = await rows(
          'select row($1::text, $2::text)::text as row, array[[$1, $2], [$2, $1]]::text as array',
          items,
        );
        expect(parseRow(printed.row)).toEqual(items);
        expect(parseArray(printed.array)).toEqual({
          lengths: [2, 2],
          elements: [...items, ...items.toReversed()],
        });
      }),
      500,
    );
  });

  test('that are malformed give a Mismatch, and nothing worse', () => {
    const outcome = (parse: () => unknown) => {
      try {
        return Boolean(parse());
      } catch (error) {
        return error instanceof Mismatch;
      }
    };
    check(
      fc.property(
        soupOf(...'(){}",\\a[]=:1'),
        (soup) =>
          outcome(() => parseRow(`(${soup})`)) &&
          outcome(() => parseArray(`{${soup}}`)) &&
          outcome(() => parseArray(soup)),
      ),
    );
  });
});

describe('quoting', () => {
  test('gives the server back the same text', async () => {
    const { rows } = await createDatabase();
    await check(
      fc.asyncProperty(text, name, async (value, column) => {
        expect(
          await rows(`select array[${literal(value)}, ${dollarQuoted(value)}] as ${ident(column)}`),
        ).toEqual([{ [column]: [value, value] }]);
      }),
      500,
    );
  });

  test('makes one token of any text, and so one statement', () => {
    check(
      fc.property(text, name, (value, column) => {
        const sql = `select ${literal(value)} ${dollarQuoted(value)} ${ident(column)}`;
        expect(tokenize(sql)).toMatchObject([{}, { kind: 'string' }, { kind: 'dollar' }, { value: column }]);
        expect(splitScript(`${sql};\n${sql}`).statements.map((statement) => statement.text)).toEqual([
          sql,
          sql,
        ]);
      }),
    );
  });

  test('of a name in the DSL reads back', () => {
    check(
      fc.property(name, name, (schema, own) =>
        expect(parseName(spellName([schema, own]))).toEqual([schema, own]),
      ),
    );
  });
});

describe('migration headers', () => {
  test('read back whatever an object is called', () => {
    const claims = fc.record({
      verb: fc.constantFrom('own', 'disown'),
      key: name.map((each) => `view ${showName(['s', each])}`),
      was: fc.constantFrom(undefined, '0a'),
      now: fc.constantFrom(undefined, 'b1'),
      manages: fc.subarray(['grants', 'comment', 'defaults']),
    });
    check(
      fc.property(claims, (claim) =>
        expect(
          parseDirectives(splitScript(`${formatClaim(claim)}\nselect 1`).comments).directives.claims,
        ).toEqual([{ ...claim }]),
      ),
    );
  });

  test('of any text are read or reported, and the lexer loses none of it', () => {
    const soup = soupOf(
      '-- routines:',
      'own ',
      'format ',
      'view ',
      'generated',
      '1',
      '2',
      ' now=',
      ...'\n"\';\\$()',
      '/*',
      'begin atomic ',
      'copy from stdin',
      'create ',
      'end',
    );
    check(
      fc.property(soup, (sql) => {
        expect(
          parseDirectives(splitScript(sql).comments).bad.every(({ start }) => sql.startsWith('--', start)),
        ).toBe(true);
        expect(
          tokenizeAll(sql)
            .map(({ start, end }) => sql.slice(start, end))
            .join('')
            .replace(/\s/g, ''),
        ).toBe(sql.replace(/\s/g, ''));
      }),
    );
  });

  test('a new name sorts after any other', () => {
    check(
      fc.property(
        soupOf(...'0129zV_é').filter(Boolean),
        (last) => nextName(last, 'next', new Date(1.8e12)) > last,
      ),
    );
  });
});

test('the PL/pgSQL reader ends, with a tree or with nothing, on any text', () => {
  const words =
    'begin end declare if then else case when loop for in while ; , := ( ) [ .. << >> x 1 into using execute raise exception return open fetch cursor #'.split(
      ' ',
    );
  check(
    fc.property(fc.array(fc.constantFrom(...words), { maxLength: 25 }), (soup) =>
      [undefined, 'block'].includes(parseBody(`begin ${soup.join(' ')} end`)?.block.kind),
    ),
    20_000,
  );
});
