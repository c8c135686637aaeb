import { failure } from '../diagnostics/diagnostic.js';
import { replacedBy } from './directives.js';

const LONGEST_SLUG = 60;

/** Words as a file name has them. */
export function slug(words: string): string {
  const plain = words
    .normalize('NFKD')
    .replace(/\p{M}/gu, '')
    .replace(/(?<=[a-z\d])(?=[A-Z])/g, '_')
    .toLowerCase();
  return Array.from(plain.replace(/[^\p{L}\p{N}]+/gu, '_'))
    .slice(0, LONGEST_SLUG)
    .join('')
    .replace(/^_|_$/g, '')
    .normalize();
}

export function requireSlug(words: string): string {
  if (slug(words)) return slug(words);
  throw failure({
    code: 'bad-usage',
    message: 'the name of a migration needs a letter or a digit',
    remedy: 'Name it for what it does: add_invoices.',
  });
}

/** A name that a baseline has replaced is still in ledgers, so it is never used again. */
export function takenNames(
  migrations: readonly { readonly name: string; readonly text: string }[],
): string[] {
  return migrations.flatMap((migration) => [migration, ...replacedBy(migration)].map(({ name }) => name));
}

/** The name of a new migration: the time, unless that would not sort after the last one. */
export function nextName(last: string | undefined, words: string, now: Date): string {
  const time = now.toISOString().replace(/\D/g, '').slice(0, 14);
  if (last === undefined) return `${time}_${words}`;
  const [, letters = '', digits = ''] = /^(\D*)(\d+)/.exec(last) ?? [];
  const counted = digits && letters + String(BigInt(digits) + 1n).padStart(digits.length, '0');
  const prefix = [time, counted, `z${time}`].find((candidate) => candidate > last) ?? `${last}_${time}`;
  return `${prefix}_${words}`;
}
