import { ts } from 'ts-morph';
import type { Site } from '../dsl/site.js';
import { applyEdits } from '../support/edits.js';
import { withLf } from '../support/files.js';
import { Refusal } from '../dsl/origin.js';
import { stringLiteral } from '../support/literals.js';
import type { Settings } from './config.js';
import { reimported } from './imports.js';
import type { Syntax } from './syntax.js';

/**
 * Carries the `T` of `t.jsonb<T>()` into the generated code. Types that the file declares are copied, so that
 * a service does not compile the declarations; those that it imports are imported from the same place.
 */

type Imported = ts.ImportSpecifier | ts.NamespaceImport | ts.ImportClause;

function leftmost(name: ts.Node): ts.Identifier | undefined {
  if (ts.isQualifiedName(name)) return leftmost(name.left);
  if (ts.isPropertyAccessExpression(name)) return leftmost(name.expression);
  return ts.isIdentifier(name) ? name : undefined;
}

function descendants(node: ts.Node): ts.Node[] {
  const nodes = [node];
  for (const current of nodes) ts.forEachChild(current, (child) => void nodes.push(child));
  return nodes;
}

function referencesIn(nodes: readonly ts.Node[]): ts.Identifier[] {
  const parameters = new Set(nodes.filter(ts.isTypeParameterDeclaration).map(({ name }) => name.text));
  return nodes
    .flatMap((node) => {
      const name = ts.isTypeReferenceNode(node)
        ? node.typeName
        : ts.isTypeQueryNode(node)
          ? node.exprName
          : ts.isExpressionWithTypeArguments(node)
            ? node.expression
            : undefined;
      return (name && leftmost(name)) ?? [];
    })
    .filter(({ text }) => !parameters.has(text));
}

function declarationsIn(statement: ts.Statement): readonly ts.NamedDeclaration[] {
  if (ts.isVariableStatement(statement)) return statement.declarationList.declarations;
  if (!ts.isImportDeclaration(statement)) return [statement as unknown as ts.NamedDeclaration];
  const { importClause } = statement;
  const bindings = importClause?.namedBindings;
  return [
    ...(importClause ? [importClause] : []),
    ...(!bindings ? [] : ts.isNamedImports(bindings) ? bindings.elements : [bindings]),
  ];
}

const isType = (node: ts.Node): boolean => ts.isInterfaceDeclaration(node) || ts.isTypeAliasDeclaration(node);

/** A type parameter of a helper round the call, whose value only a type checker would know. */
function isParameterOutside({ text, parent }: ts.Identifier): boolean {
  return (
    ts.findAncestor(
      parent,
      (node) =>
        ts.isFunctionLike(node) && node.typeParameters?.some(({ name }) => name.text === text) === true,
    ) !== undefined
  );
}

export class JsonTypes {
  /** The statements of the generated module that these types refer to. */
  readonly statements: string[] = [];
  private readonly names = new Map<ts.Node, string>();
  private readonly taken = new Set<string>();

  constructor(
    private readonly syntax: Syntax,
    private readonly settings: Settings,
  ) {}

  /** `qualify` gives the text for a name of that module, or for a global. */
  typeAt(site: Site, qualify: (name: string, isGlobal: boolean) => string): string | undefined {
    const call = this.syntax.callAt(site);
    const [type] = call?.typeArguments ?? [];
    return type && !referencesIn(descendants(type)).some(isParameterOutside)
      ? this.copy(type, site, qualify)
      : undefined;
  }

  private copy(
    node: ts.Node,
    site: Site,
    qualify: (name: string, isGlobal: boolean) => string,
    renamed: [ts.Node, string][] = [],
  ): string {
    const nodes = descendants(node);
    const edits: [ts.Node, string][] = [
      ...renamed,
      ...referencesIn(nodes).map((reference): [ts.Node, string] => {
        const name = this.provide(reference, site);
        return [reference, qualify(name ?? reference.text, name === undefined)];
      }),
      ...nodes
        .filter(ts.isImportTypeNode)
        .map(({ argument }): [ts.Node, string] => [
          argument,
          this.specifier(argument.getText().slice(1, -1), node),
        ]),
    ];
    const start = node.getStart();
    const placed = edits.map(([part, text]) => ({
      start: part.getStart() - start,
      end: part.end - start,
      text,
    }));
    return withLf(applyEdits(node.getText(), placed));
  }

  private specifier(written: string, from: ts.Node): string {
    return stringLiteral(reimported(written, from.getSourceFile().fileName, this.settings));
  }

  /** Makes what a name refers to an export of the generated module, and returns its name there. Nothing for a global. */
  private provide(reference: ts.Identifier, site: Site): string | undefined {
    const scopes: ts.Statement[] = [];
    for (let node: ts.Node | undefined = reference; node; node = node.parent as ts.Node | undefined) {
      if (ts.isBlock(node) || ts.isSourceFile(node)) scopes.push(...node.statements);
    }
    const named = scopes
      .flatMap(declarationsIn)
      .filter(({ name }) => name !== undefined && ts.isIdentifier(name) && name.text === reference.text);
    const wantsValue =
      ts.findAncestor(reference, (node) => !ts.isEntityName(node))?.kind === ts.SyntaxKind.TypeQuery;
    const declaration = named.find((each) => isType(each) !== wantsValue) ?? named[0];
    if (!declaration) return undefined;
    const known = this.names.get(declaration);
    if (known) return known;

    let name = reference.text;
    for (let n = 2; this.taken.has(name); n++) name = `${reference.text}${n}`;
    this.names.set(declaration, name);
    this.taken.add(name);
    if (isType(declaration)) {
      const text = this.copy(
        declaration,
        site,
        (inner) => inner,
        declaration.name && [[declaration.name, name]],
      );
      this.statements.push(`export ${text.replace(/^export\s+/, '')}`);
    } else {
      this.statements.push(
        `import type ${this.importOf(declaration, reference.text, name, site)};\nexport type { ${name} };`,
      );
    }
    return name;
  }

  private importOf(declaration: ts.Declaration, original: string, name: string, site: Site): string {
    const named = (exported: string): string =>
      exported === name ? `{ ${name} }` : `{ ${exported} as ${name} }`;
    const source = ts.findAncestor(declaration, ts.isImportDeclaration)?.moduleSpecifier;
    if (source) {
      const imported = declaration as Imported;
      const clause = ts.isNamespaceImport(imported)
        ? `* as ${name}`
        : ts.isImportClause(imported)
          ? name
          : named((imported.propertyName ?? imported.name).getText());
      return `${clause} from ${this.specifier(source.getText().slice(1, -1), source)}`;
    }
    if (!(ts.getCombinedModifierFlags(declaration) & ts.ModifierFlags.Export)) {
      throw new Refusal({
        code: 'bad-declaration',
        origin: { site },
        message: `the JSON type refers to "${original}", which the generated code cannot reach`,
        remedy: `Export "${original}" from its file.`,
      });
    }
    const file = `./${declaration.getSourceFile().fileName.split(/[\\/]/).at(-1) ?? ''}`.replace(
      /\.([cm]?)ts$/,
      '.$1js',
    );
    return `${named(original)} from ${this.specifier(file, declaration)}`;
  }
}
