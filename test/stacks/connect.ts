import { Pool as NeonPool } from '@neondatabase/serverless';
import { PrismaPg } from '@prisma/adapter-pg';
import { onCleanup } from '../support/cleanup.js';
import { withRows } from '../support/handles.js';
import { neonProxyTo } from './neon-proxy.js';
import { PrismaClient } from './node_modules/.prisma-client/bundle.mjs';

/** Each client on a URL, with as many of a pg Pool's options as it has a counterpart for. */

export function postgresOn(
  postgres,
  url: string,
  { max, application_name = 'test', options = '' } = {},
  more = {},
) {
  const settings = Object.fromEntries(
    Array.from(options.matchAll(/-c (\w+)=(\S+)/g), (match) => match.slice(1)),
  );
  const sql = postgres(url, {
    max: max ?? 10,
    connection: { application_name, ...settings },
    onnotice() {},
    backoff: 0,
    ...more,
  });
  onCleanup(() => sql.end({ timeout: 0 }));
  return withSql(sql);
}

export const withSql = (sql) => withRows(sql, async (text) => [...(await sql.unsafe(text))]);

export const withPrisma = (prisma) => withRows(prisma, (text) => prisma.$queryRawUnsafe(text));

export function prismaOn(url: string, options = {}) {
  const adapter = new PrismaPg(
    { connectionString: url, ...options },
    { onPoolError() {}, onConnectionError() {} },
  );
  const prisma = new PrismaClient({ adapter });
  onCleanup(() => prisma.$disconnect());
  return withPrisma(prisma);
}

export async function neonOn(url: string, options = {}) {
  const proxy = await neonProxyTo(url);
  onCleanup(proxy.close);
  const pool = new NeonPool({ connectionString: proxy.url, ...options }).on('error', () => {});
  onCleanup(() => pool.ending || pool.end());
  return pool;
}
