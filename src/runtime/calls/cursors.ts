import { randomUUID } from 'node:crypto';

/** Names are used again, since some clients keep a prepared statement for each text that they have ever sent. */

/** Some platforms give no random numbers while a module loads. */
let prefix: string | undefined;
let made = 0;
const free: string[] = [];

/** Release the name only once its cursor is known to be closed. */
export function takeCursorName(): { readonly name: string; readonly release: () => void } {
  const name = free.pop() ?? `pg_routines_${(prefix ??= randomUUID().replaceAll('-', ''))}_${++made}`;
  return { name, release: () => void free.push(name) };
}
