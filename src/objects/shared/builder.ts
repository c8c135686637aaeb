import type { RootOperationNode } from 'kysely';
import { messageOf } from '../../diagnostics/diagnostic.js';
import type { Builder } from '../../dsl/model.js';
import type { Origin } from '../../dsl/origin.js';
import type { SourceText } from '../../dsl/source-text.js';
import type { LowerContext } from '../lowering.js';
import { constant } from './constants.js';
import { constantAt, refuse } from './render.js';

/** Runs a body that is written with Kysely's builder. `args` has the SQL that stands for each argument. */
export async function renderBuilder(
  builder: Builder,
  args: ReadonlyMap<string, string>,
  origin: Origin,
  { casing }: LowerContext,
): Promise<SourceText> {
  const kysely = await import('kysely');
  // A stored body has no parameters, so values go into its text.
  class Compiler extends kysely.PostgresQueryCompiler {
    protected override appendValue(value: unknown): void {
      this.append(constant(value));
    }
  }
  const db = new kysely.Kysely({
    dialect: {
      createAdapter: () => new kysely.PostgresAdapter(),
      createDriver: () => new kysely.DummyDriver(),
      createIntrospector: (self) => new kysely.PostgresIntrospector(self),
      createQueryCompiler: () => new Compiler(),
    },
    plugins: casing === 'camel' ? [new kysely.CamelCasePlugin()] : [],
  });

  let node: RootOperationNode;
  try {
    const query = builder(
      db,
      Object.fromEntries([...args].map(([name, sql]) => [name, kysely.sql.raw(sql)])),
    );
    node = query.toOperationNode() as RootOperationNode;
  } catch (error) {
    throw refuse(
      origin,
      `the query could not be built: ${messageOf(error)}`,
      'Return a Kysely query from the function, without executing it.',
    );
  }
  return constantAt(origin, () => `\n  ${new Compiler().compileQuery(node, { queryId: 'body' }).sql}\n`);
}
