import { expect, test } from '@jest/globals';
import { drift, rollback } from 'pg-routines/commands';
import { createDatabase } from '../support/database.js';
import { Project } from '../support/project.js';
import { schemaOf } from '../support/schema.js';
import { CASES } from './cases.js';
import { freshBuild } from './fresh-build.js';

test.each(CASES.map((each) => [each.name, each]))(
  '%s',
  async (_, { tables, before, then, after, has, lacks, refused, isBreaking, files, isIrreversible }) => {
    const project = Project.of(before, tables);
    const database = await createDatabase();
    const { url } = database;
    await project.generate();
    if (then) await project.addMigration(then);
    await project.migrate(url);
    const original = await schemaOf(database);

    project.declare(after);
    if (refused) {
      const untouched = project.snapshot();
      expect(await project.diagnostics()).toContainEqual(
        expect.objectContaining({ code: 'blocked-change', message: expect.stringContaining(refused) }),
      );
      return expect(project.snapshot()).toEqual(untouched);
    }

    const { migrations, hazards } = await project.generate();
    const written = migrations.map((file) => project.read(file)).join('');
    expect(written).toMatchSnapshot();
    const sql = written.replace(/^-- .*\n/gm, '').replaceAll('\n', ' ');
    expect(migrations).toHaveLength(files);
    expect(hazards.filter(({ level }) => level === 'breaking')).toEqual(
      isBreaking ? expect.arrayContaining([expect.anything()]) : [],
    );
    for (const text of has) expect(sql).toContain(text);
    for (const text of [...lacks, 'cascade;']) expect(sql).not.toContain(text);

    await project.migrate(url);
    expect(await schemaOf(database)).toEqual(await freshBuild(after, tables, then));
    expect((await project.generateAfresh()).files).toEqual([]);
    expect((await drift({ cwd: project.cwd, url })).differences).toEqual([]);

    const undoAll = async () => {
      for (let n = 0; n < files; n++) await rollback({ cwd: project.cwd, url });
    };
    if (isIrreversible)
      return expect(await project.diagnostics(undoAll())).toMatchObject([{ code: 'no-undo' }]);
    await undoAll();
    expect(await schemaOf(database)).toEqual(original);
  },
);
