import { doBlock, ident, literal } from './quote.js';

/** IF NOT EXISTS would still need the right to create one, where an administrator has made it already. */
export function createSchema(schema: string): string {
  return doBlock(
    `if to_regnamespace(${literal(ident(schema))}) is null then create schema ${ident(schema)}; end if;`,
  );
}
