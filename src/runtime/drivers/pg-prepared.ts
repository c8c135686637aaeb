import { randomUUID } from 'node:crypto';
import type { ClientBase, Connection } from 'pg';

/** What one connection has prepared for us. */

/** The least recently used gives way to the next. */
const MOST_STATEMENTS = 200;

let prefix: string | undefined;
const names = new Map<string, string>();

/** A name never means another text, on any connection or to any other copy of this code. */
function nameOf(text: string): string {
  const name = names.get(text) ?? `pg_routines_${(prefix ??= randomUUID().slice(-12))}_${names.size}`;
  names.set(text, name);
  return name;
}

/** How to run a statement by its name. */
export interface Named {
  readonly name: string;
  /** If not, it is to be parsed, in place of any that has the name. */
  isReady: boolean;
  /** Another to close first. */
  evicts?: string | undefined;
  lastUse: number;
}

export class PreparedStatements {
  /** Whether the connection is one session of the server's. Unknown until a call has asked. */
  isDirect: boolean | undefined;
  /** How many statements the server has bound, which tells whether an error came before or after. */
  bound = 0;
  /** Whether a SET has run, which may have been one of the role. */
  hasSeenSet = false;
  private readonly byText = new Map<string, Named>();
  private uses = 0;

  constructor(connection: Connection) {
    connection.on('bindComplete', () => this.bound++);
    // Seen here, these cost no failed call, which inside a transaction could not be repeated.
    connection.on('commandComplete', ({ text }: { text: string }) => {
      if (text.startsWith('DISCARD ALL') || text.startsWith('DEALLOCATE')) this.forget();
      else if (text === 'SET' || text === 'RESET') this.hasSeenSet = true;
    });
  }

  use(text: string): Named {
    let named = this.byText.get(text);
    if (!named) {
      named = { name: nameOf(text), isReady: false, evicts: this.evict(), lastUse: 0 };
      this.byText.set(text, named);
    }
    named.lastUse = ++this.uses;
    return named;
  }

  forget(): void {
    for (const named of this.byText.values()) named.isReady = false;
  }

  private evict(): string | undefined {
    if (this.byText.size < MOST_STATEMENTS) return undefined;
    const [text, { name }] = [...this.byText].reduce((oldest, each) =>
      each[1].lastUse < oldest[1].lastUse ? each : oldest,
    );
    this.byText.delete(text);
    return name;
  }
}

const ofClient = new WeakMap<ClientBase, PreparedStatements>();

/** Only for a client that `takesExchanges`. */
export function preparedOn(client: ClientBase): PreparedStatements {
  let prepared = ofClient.get(client);
  if (!prepared)
    ofClient.set(
      client,
      (prepared = new PreparedStatements((client as unknown as { connection: Connection }).connection)),
    );
  return prepared;
}
