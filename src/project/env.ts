import { existsSync } from 'node:fs';
import { join } from 'node:path';
import { failure, messageOf } from '../diagnostics/diagnostic.js';
import { readText } from '../support/files.js';

/** In the order in which Next.js reads them: the first to set a variable wins. */
function envFiles(mode: string | undefined): string[] {
  return mode ? [`.env.${mode}.local`, '.env.local', `.env.${mode}`, '.env'] : ['.env.local', '.env'];
}

function read(file: string): string {
  try {
    return readText(file);
  } catch (error) {
    throw failure({
      code: 'bad-config',
      message: `cannot read ${file}: ${messageOf(error)}`,
      remedy: 'Save it as a UTF-8 text file.',
    });
  }
}

const REFERENCE = /\\\$|\$(\w+)|\$\{(\w+)(?:(:?-)((?:[^{}]|\{[^{}]*\})*))?\}/g;

/** A name that nothing sets stays as it is written: it may be part of a password, and an empty one would hide a slip. */
function expand(text: string, written: ReadonlyMap<string, string>, open: readonly string[]): string {
  return text.replace(
    REFERENCE,
    (whole, bare?: string, braced?: string, operator?: string, fallback = '') => {
      const name = bare ?? braced;
      if (name === undefined) return '$';
      const own = open.includes(name) ? undefined : written.get(name);
      const value = process.env[name] ?? (own && expand(own, written, [...open, name]));
      const isUnset = value === undefined || (value === '' && operator === ':-');
      return isUnset && operator ? expand(fallback as string, written, open) : (value ?? whole);
    },
  );
}

/** The environment wins over the files. */
export async function loadEnv(root: string): Promise<void> {
  const files = envFiles(process.env.NODE_ENV)
    .map((name) => join(root, name))
    .filter((file) => existsSync(file));
  if (files.length === 0) return;
  // Node's own parser loses the variable that follows a line of spaces.
  const { parse } = await import('dotenv');
  const written = new Map(files.toReversed().flatMap((file) => Object.entries(parse(read(file)))));
  const expanded = [...written].map(([name, text]) => [name, expand(text, written, [name])] as const);
  for (const [name, value] of expanded) process.env[name] ??= value;
}
