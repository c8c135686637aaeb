import { readTypes } from '../catalog/types.js';
import { parameterScope } from '../check/plpgsql/variables.js';
import { Prober } from '../check/probe.js';
import { Schema } from '../check/schema.js';
import { isFault, type Connection, type ResultColumn } from '../database/connection.js';
import { Refusal, type Origin } from '../dsl/origin.js';
import type { Site } from '../dsl/site.js';
import type { SourceText } from '../dsl/source-text.js';
import { readPlatform } from '../migrations/platform.js';
import type { Catalog } from '../objects/catalog.js';
import { belongsToTable, isTypeName } from '../objects/index.js';
import { nameOf, type LowerContext } from '../objects/lowering.js';
import type { Declaration } from '../objects/model.js';
import { isInput, lookupPath, type RoutineDefinition } from '../objects/routine/definition.js';
import type { ColumnDefinition } from '../objects/shared/definition.js';
import { readBodyFile } from '../project/body-files.js';
import type { Project } from '../project/declarations.js';
import { loadParser } from '../sql/ast.js';
import { showName, type Name } from '../sql/names.js';
import { qualified } from '../sql/quote.js';
import { splitScript } from '../sql/script.js';
import { setClause } from '../sql/settings.js';
import { rejected } from './rejections.js';

/** The declaration uses one that has a mistake, which is reported there. */
export class UsesInvalid extends Error {}

/** Throws if the SQL names something that has yet to be brought up to date. */
export type AwaitOthers = (sql: string) => void;

/** What lowering can ask, answered by a shadow in which the declarations are being installed. */
export class ShadowContext implements LowerContext {
  readonly casing: LowerContext['casing'];
  readonly declaredTypes: ReadonlyMap<string, Declaration>;
  private readonly valid: ReadonlySet<Declaration>;
  private prober: Prober | undefined;
  private platformSchemas: ReadonlySet<string> | undefined;

  constructor(
    private readonly project: Project,
    private readonly connection: Connection,
    readonly catalog: Catalog,
    private readonly awaitOthers: AwaitOthers,
  ) {
    this.casing = project.settings.casing;
    this.valid = new Set(project.entries.map(({ declaration }) => declaration));
    const types = [...project.invalid, ...this.valid].filter(
      (declaration) => typeof declaration.name === 'string' && isTypeName(declaration),
    );
    this.declaredTypes = new Map(types.map((declaration) => [showName(nameOf(declaration)), declaration]));
  }

  homeFor(schema: string): string {
    this.platformSchemas ??= readPlatform(this.project.settings).schemas;
    if (schema === 'public' || !this.platformSchemas.has(schema)) return schema;
    const ours = [...this.valid].filter((each) => !belongsToTable(each)).map((each) => nameOf(each)[0]);
    return [schema, 'public'].find((each) => ours.includes(each)) ?? ours.sort()[0] ?? 'public';
  }

  fileAt(path: string, site: Site): SourceText {
    return readBodyFile(this.project.modules, path, site);
  }

  require(declaration: Declaration, origin: Origin): void {
    if (this.valid.has(declaration)) return;
    if (this.project.invalid.includes(declaration)) throw new UsesInvalid();
    throw new Refusal({
      code: 'bad-declaration',
      origin,
      message: `${declaration.name} is used here, but no file under routines/ exports it`,
      remedy: 'Export it, so that it is created.',
    });
  }

  async columnsOf(relation: Name, origin: Origin): Promise<readonly ColumnDefinition[]> {
    const stored = this.declaredTypes.has(showName(relation))
      ? undefined
      : this.catalog.relations.get(showName(relation));
    if (stored) return stored.columns;
    this.awaitOthers(qualified(relation));
    const prober = await this.getProber();
    const described = await prober.session(() => prober.describe(`select (null::${qualified(relation)}).*`));
    if (isFault(described)) throw new Refusal(rejected(origin, described));
    return this.typed(described);
  }

  async resultOf(routine: RoutineDefinition, body: SourceText): Promise<readonly ColumnDefinition[]> {
    this.awaitOthers(body.text);
    const prober = await this.getProber();
    const last = splitScript(routine.body).statements.at(-1);
    const origin = body.originAt(last?.start ?? 0);
    // A row type may have changed since the catalog was read, so the server alone says what fields an argument has.
    const scope = parameterScope(
      { ...routine, parameters: routine.parameters.filter(isInput) },
      prober.schema,
      true,
    );
    const { columns = [], fault } = await prober.session(async () => {
      const path = lookupPath(routine);
      if (path) await prober.prepare(setClause(...path));
      return prober.probe(last?.text ?? '', { scope, records: new Map() });
    });
    if (fault)
      throw new Refusal(rejected(body.originAt((last?.start ?? 0) + (fault.offset ?? 0)), fault.error));

    const refuse = (message: string, remedy: string): Refusal =>
      new Refusal({ code: 'shape-mismatch', origin, message, remedy });
    const names = columns.map(({ name }) => name);
    const twice = names.find((name, i) => names.indexOf(name) !== i);
    if (names.length === 0)
      throw refuse(
        'the last statement gives no columns to infer a result from',
        'End the body with a SELECT, or add RETURNING.',
      );
    if (names.includes('?column?'))
      throw refuse(`column ${names.indexOf('?column?') + 1} of the result has no name`, 'Name it with AS.');
    if (twice !== undefined)
      throw refuse(
        `the result has two columns called "${twice}"`,
        'Give one another name with AS, or list the columns that you need.',
      );
    return this.typed(columns);
  }

  private async getProber(): Promise<Prober> {
    await loadParser();
    return (this.prober ??= new Prober(this.connection, new Schema(this.catalog)));
  }

  private async typed(columns: readonly ResultColumn[]): Promise<ColumnDefinition[]> {
    const isKnown = columns.every(({ typeOid }) => this.catalog.typeByOid.has(typeOid));
    const typeByOid = isKnown ? this.catalog.typeByOid : (await readTypes(this.connection)).byOid;
    const { schema } = await this.getProber();
    return columns.map((column) => ({
      name: column.name,
      type: schema.typeOf(column) ?? typeByOid.get(column.typeOid) ?? { name: ['pg_catalog', 'unknown'] },
    }));
  }
}
