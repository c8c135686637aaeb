export const COLUMNS = {
  id: 'int4',
  big: 'int8',
  name: 'text',
  amount: 'numeric',
  day: 'date',
  at: 'timestamptz',
  active: 'bool',
};

export const rowNumber = (i) => ({
  id: i,
  big: BigInt(i) * 1000003n,
  name: `customer number ${i}`,
  amount: `${i % 9973}.${String(i % 100).padStart(2, '0')}`,
  day: `2024-0${1 + (i % 9)}-${10 + (i % 18)}`,
  at: new Date(1.7e12 + i * 1001),
  active: i % 2 === 0,
});

export function* rowsUpTo(count) {
  for (let i = 0; i < count; i++) yield rowNumber(i);
}

/** JSON has no bigint. Copying each row is quicker than a replacer function. */
export const toJson = (rows) => JSON.stringify(rows.map((row) => ({ ...row, big: String(row.big) })));
