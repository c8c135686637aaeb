import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { createDatabase, runOn, SERVER } from '../support/database.js';
import { Project, REPOSITORY } from '../support/project.js';
import { installed, link, run } from './tools.js';

/** Each host, driven by its own commands. Its schema is one table, `item`, whose price may be retyped. */
export abstract class HostProject extends Project {
  constructor() {
    super({ '.gitignore': 'node_modules\nloaded_*\n.env\n' }, null);
  }

  /** Sets the tool up, and writes the migration that makes the table. */
  abstract start(): Promise<unknown>;
  /** Writes the migration that makes the price a `bigint`, and does not apply it. */
  abstract retype(): Promise<unknown>;
  /** Writes a migration by hand. */
  abstract custom(name: string, sql: string): Promise<unknown>;
  abstract push(url: string): Promise<string>;
  /** Throws unless the tool finds nothing to do, and nothing amiss. */
  abstract checkClean(url: string): Promise<unknown>;

  /** A database as the tool expects to find it. */
  database(server = SERVER) {
    return createDatabase(server);
  }

  protected require(output: string, expected: RegExp) {
    if (!expected.test(output)) throw new Error(`expected ${expected} in:\n${output}`);
  }

  protected newest(folder: string, ending: string) {
    const name = readdirSync(this.path(folder)).findLast((each) => each.includes(ending));
    return join(folder, name!);
  }
}

export class PrismaProject extends HostProject {
  private scratch = '';

  prisma(url: string, ...args: string[]) {
    return run(process.execPath, [installed('prisma/build/index.js'), ...args], this.cwd, {
      DATABASE_URL: url,
    });
  }

  model(text: string) {
    const head = this.read('prisma/schema.prisma').split('\nmodel')[0];
    return this.write({ 'prisma/schema.prisma': `${head}\nmodel item {\n  id Int @id\n  ${text}\n` });
  }

  async draft(name: string) {
    // On a database that has run nothing, Prisma would first apply the earlier files. So this one is kept up to date.
    this.scratch ||= (await createDatabase()).url;
    await this.prisma(this.scratch, 'migrate', 'dev', '--create-only', '--name', name);
    return `${this.newest('prisma/migrations', name)}/migration.sql`;
  }

  async start() {
    link(this, ['prisma', 'dotenv']);
    await this.prisma('', 'init', '--datasource-provider', 'postgresql', '--no-skills');
    this.write({ '.env': null }).model('price Int\n  label String?\n}');
    await this.draft('items');
  }

  retype() {
    return this.model('price BigInt\n  label String?\n}').draft('retype');
  }

  async custom(name: string, sql: string) {
    this.write({ [await this.draft(name)]: sql });
  }

  push(url: string) {
    return this.prisma(url, 'migrate', 'deploy');
  }

  async checkClean(url: string) {
    this.require(await this.prisma(url, 'migrate', 'dev'), /Already in sync/);
  }
}

export class DrizzleProject extends HostProject {
  constructor(private workspace: string) {
    super();
  }

  kit(url: string, ...args: string[]) {
    const { bin } = JSON.parse(readFileSync(installed('drizzle-kit/package.json', this.workspace), 'utf8'));
    const program = installed(join('drizzle-kit', bin['drizzle-kit']), this.workspace);
    return run(process.execPath, [program, ...args], this.cwd, { DATABASE_URL: url });
  }

  install(workspace: string) {
    if (workspace !== this.workspace)
      this.write({ 'node_modules/drizzle-kit': null, 'node_modules/drizzle-orm': null });
    link(this, ['drizzle-kit', 'drizzle-orm'], (this.workspace = workspace));
  }

  schema(name: string, price: string, more = '') {
    this.write({
      'schema.ts': `import * as pg from 'drizzle-orm/pg-core';
        export const item = pg.pgTable('item', { id: pg.integer().primaryKey(), price: ${price}.notNull(), label: pg.text() });
        ${more}`,
    });
    return this.kit('', 'generate', '--name', name);
  }

  start() {
    this.install(this.workspace);
    this.write({
      'drizzle.config.ts': `export default {
        dialect: 'postgresql', schema: './schema.ts', out: './db/drizzle', dbCredentials: { url: process.env.DATABASE_URL } };`,
    });
    return this.schema('items', 'pg.integer()');
  }

  retype() {
    return this.schema('retype', `pg.bigint({ mode: 'number' })`);
  }

  async custom(name: string, sql: string) {
    await this.kit('', 'generate', '--custom', '--name', name);
    const made = this.newest('db/drizzle', name);
    this.write({ [made.endsWith('.sql') ? made : `${made}/migration.sql`]: sql });
  }

  push(url: string) {
    return this.kit(url, 'migrate');
  }

  async checkClean(url: string) {
    this.require(await this.kit(url, 'check'), /fine/);
    this.require(await this.kit(url, 'generate'), /No schema changes/);
  }
}

export class SupabaseProject extends HostProject {
  supabase(...args: string[]) {
    return run(process.execPath, [installed('supabase/dist/supabase.js'), ...args], this.cwd, {
      HOME: this.path('node_modules'),
    });
  }

  async start() {
    await this.supabase('init');
    await this.custom(
      'items',
      'create table item (id integer primary key, price integer not null, label text);',
    );
  }

  retype() {
    return this.custom('retype', 'alter table item alter price type bigint;');
  }

  async custom(name: string, sql: string) {
    await this.supabase('migration', 'new', name);
    this.write({ [this.newest('supabase/migrations', name)]: sql });
  }

  push(url: string) {
    return this.supabase('db', 'push', `--remote=${url}?sslmode=disable`, '--yes', '--include-all');
  }

  async checkClean(url: string) {
    this.require(
      await this.supabase('db', 'push', `--remote=${url}?sslmode=disable`, '--dry-run'),
      /up to date/,
    );
  }

  /** The real platform needs Docker, so the target has the stand-in too. */
  override async database(server = SERVER) {
    const database = await createDatabase(server);
    const platform = readFileSync(join(REPOSITORY, 'platforms/supabase.sql'), 'utf8')
      .replace(/-- routines:target-only\n.*/g, '')
      .replace(
        /^create role .*;/gm,
        (role) => `do $$ begin ${role} exception when duplicate_object or unique_violation then end $$;`,
      );
    await runOn(
      database.url,
      `${platform}; alter database ${database.name} set search_path = public, extensions`,
    );
    return database;
  }
}

export class KyselyProject extends HostProject {
  ctl(url: string, ...args: string[]) {
    return run(
      process.execPath,
      [installed('kysely-ctl/dist/bin.mjs'), ...args, '--no-outdated-check'],
      this.cwd,
      {
        DATABASE_URL: url,
        NODE_ENV: 'development',
        TEST: undefined,
      },
    );
  }

  async make(name: string, up: string, down = '') {
    await this.ctl(SERVER, 'migrate:make', name);
    const file = this.newest('migrations', name);
    const text = this.read(file).replace(/\t\/\/ up migration.*\n(?:\t\/\/.*\n)*/, () => `\t${up}\n`);
    this.write({ [file]: text.replace(/\t\/\/ down migration.*\n(?:\t\/\/.*\n)*/, () => `\t${down}\n`) });
    return file;
  }

  async start() {
    link(this, ['kysely-ctl']);
    await this.ctl('', 'init');
    this.write({
      '.config/kysely.config.ts': `import pg from 'pg';
        export default { dialect: 'pg', dialectConfig: { pool: new pg.Pool({ connectionString: process.env.DATABASE_URL }) },
          migrations: { allowUnorderedMigrations: true } };`,
    });
    await this.make(
      'items',
      `await db.schema.createTable('item').addColumn('id', 'integer', (c) => c.primaryKey())
        .addColumn('price', 'integer', (c) => c.notNull()).addColumn('label', 'text').execute()`,
      `await db.schema.dropTable('item').execute()`,
    );
  }

  retype() {
    const to = (type: string) =>
      `await db.schema\n\t\t.alterTable('item')\n\t\t.alterColumn('price', (c) => c.setDataType('${type}'))\n\t\t.execute()`;
    return this.make('retype', to('bigint'), to('integer'));
  }

  custom(name: string, sql: string) {
    return this.make(name, `await (await import('kysely')).sql.raw(${JSON.stringify(sql)}).execute(db)`);
  }

  push(url: string) {
    return this.ctl(url, 'migrate:latest');
  }

  async checkClean(url: string) {
    this.require(await this.push(url), /no new migrations/);
  }
}

export const HOSTS: [string, string, () => HostProject][] = [
  ['Prisma', 'prisma', () => new PrismaProject()],
  ['drizzle-kit 0.31', 'drizzle', () => new DrizzleProject('.')],
  ['drizzle-kit 1.0', 'drizzle', () => new DrizzleProject('drizzle-1')],
  ['Supabase', 'supabase', () => new SupabaseProject()],
  ['Kysely', 'kysely', () => new KyselyProject()],
];
