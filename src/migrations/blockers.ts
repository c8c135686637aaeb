import type { Connection } from '../database/connection.js';
import type { Database } from '../database/open.js';

interface Blocker {
  readonly pid: number;
  readonly who: string | null;
  readonly application: string | null;
  readonly state: string | null;
  readonly seconds: number | null;
  readonly query: string | null;
}

function describe({ pid, who, application, state, seconds, query }: Blocker): string {
  const facts = [
    who && `user ${who}`,
    application,
    state,
    seconds !== null && `in its transaction for ${seconds} s`,
  ];
  // Literals may hold someone's data.
  const shape = query
    ?.replace(/'[^']*(?:'|$)/g, "'?'")
    .replace(/\s+/g, ' ')
    .slice(0, 100);
  return `process ${pid} (${facts.filter(Boolean).join(', ')})${shape ? `: ${shape}` : ''}`;
}

/** Once a lock has timed out, nothing says who held it. So a second connection asks while a slow file runs. */
export class BlockerWatch {
  private second: Promise<Connection | undefined> | undefined;

  constructor(private readonly database: Database) {}

  /** Returns a function that ends the watch, and gives the blockers that were last seen. */
  watch(pid: string, lockTimeoutMs: number): () => string[] {
    const { another } = this.database;
    let seen: string[] = [];
    let asking: Promise<void> | undefined;
    const ask = async (): Promise<void> => {
      const connection = await (this.second ??= another?.().catch(() => undefined));
      const blockers = await connection?.json<Blocker>(`
        select pid, usename as who, application_name as application, state, query,
          extract(epoch from clock_timestamp() - xact_start)::integer as seconds
        from pg_catalog.pg_stat_activity where pid = any (pg_catalog.pg_blocking_pids(${Number(pid)}))`);
      if (blockers?.length) seen = blockers.map(describe);
    };
    const tick = (): void => {
      asking ??= ask()
        .catch(() => undefined)
        .finally(() => (asking = undefined));
    };
    const timer =
      another && lockTimeoutMs > 0 ? setInterval(tick, Math.max(10, lockTimeoutMs / 4)) : undefined;
    return () => {
      clearInterval(timer);
      return seen;
    };
  }

  close(): void {
    void this.second?.then((connection) => connection?.close());
  }
}
