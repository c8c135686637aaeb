import { createDatabase } from '../support/database.js';
import { Project } from '../support/project.js';
import { schemaOf } from '../support/schema.js';

/** A database built from these declarations alone, with no history. */
export async function freshBuild(source: string, tables: string, then?: string) {
  const project = Project.of(source, tables);
  await project.generate();
  if (then) await project.addMigration(then);
  const database = await createDatabase();
  await project.migrate(database.url);
  return schemaOf(database);
}
