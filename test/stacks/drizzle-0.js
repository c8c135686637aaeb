export { drizzle as onPg } from 'drizzle-orm/node-postgres';
export { drizzle as onPGlite } from 'drizzle-orm/pglite';
export { drizzle as onPostgres } from 'drizzle-orm/postgres-js';
export * from 'drizzle-orm/pg-core';
export { eq, gt, sql } from 'drizzle-orm';
