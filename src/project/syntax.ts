import { existsSync } from 'node:fs';
import { ts } from 'ts-morph';
import { locationAt, type Diagnostic, type Location } from '../diagnostics/diagnostic.js';
import type { Site } from '../dsl/site.js';
import type { Modules } from './modules.js';
import type { Origin, Problem } from '../dsl/origin.js';

type Call = ts.CallExpression | ts.TaggedTemplateExpression;

const calleeOf = (call: Call): ts.Node => (ts.isCallExpression(call) ? call.expression : call.tag);

export function propertyName({ name }: ts.ObjectLiteralElementLike): string | undefined {
  if (!name) return undefined;
  const written = ts.isComputedPropertyName(name) ? name.expression : name;
  return ts.isIdentifier(written) || ts.isStringLiteralLike(written) ? written.text : undefined;
}

/** The first property of that name in or under `node`, going down a level at a time. */
function findProperty(node: ts.Node, name: string): ts.Node | undefined {
  const queue = [node];
  for (const current of queue) {
    const found = ts.isObjectLiteralExpression(current)
      ? current.properties.find((property) => propertyName(property) === name)
      : ts.isArrayLiteralExpression(current) && /^\d+$/.test(name) && current.elements[Number(name)];
    if (found) return found;
    ts.forEachChild(current, (child) => void queue.push(child));
  }
  return undefined;
}

/** As far along the path as the source spells it out. */
function followPath(call: ts.Node, path: readonly string[]): { node: ts.Node; isExact: boolean } {
  let node = call;
  for (const [i, name] of path.entries()) {
    const position = i === 0 && ts.isCallExpression(call) ? ['name', 'columns', 'labels'].indexOf(name) : -1;
    const positional =
      position >= 0 ? (call as ts.CallExpression).arguments[Math.min(position, 1)] : undefined;
    // A view has an option called `columns`; a row type has them as its second argument.
    const isOption =
      name === 'columns' &&
      positional &&
      ts.isObjectLiteralExpression(positional) &&
      positional.properties.some((p) => /^(?:query|base)$/.test(propertyName(p) ?? ''));
    const next = positional && !isOption ? positional : findProperty(node, name);
    if (!next) return { node, isExact: false };
    node = next;
  }
  return { node, isExact: true };
}

/** The syntax of users' files, for what running them cannot tell: positions, comments and type arguments. */
export class Syntax {
  private readonly files = new Map<string, ts.SourceFile>();

  constructor(private readonly modules: Modules) {}

  file(path: string): ts.SourceFile {
    const file =
      this.files.get(path) ??
      ts.createSourceFile(path, this.modules.text(path), ts.ScriptTarget.Latest, true);
    this.files.set(path, file);
    return file;
  }

  /** The innermost call whose callee is at the site. */
  callAt(site: Site): Call | undefined {
    if (!existsSync(site.file)) return undefined;
    const offset = this.modules.offsetOf(site);
    let found: Call | undefined;
    const visit = (node: ts.Node): void => {
      if (offset < node.pos || offset >= node.end) return;
      if (ts.isCallExpression(node) && offset < node.arguments.pos) found = node;
      if (ts.isTaggedTemplateExpression(node) && offset <= node.template.getStart()) found = node;
      ts.forEachChild(node, visit);
    };
    visit(this.file(site.file));
    return found;
  }

  locate({ site, path, piece, file, offset = 0 }: Origin): Location | undefined {
    if (file !== undefined) return locationAt(file, this.modules.text(file), offset);
    const call = this.callAt(site);
    if (!call)
      return existsSync(site.file)
        ? locationAt(site.file, this.modules.text(site.file), this.modules.offsetOf(site))
        : undefined;
    const { text } = call.getSourceFile();
    if (piece === undefined || !ts.isTaggedTemplateExpression(call)) {
      return locationAt(site.file, text, (path ? followPath(call, path).node : calleeOf(call)).getStart());
    }
    const { template } = call;
    const literal = ts.isTemplateExpression(template)
      ? (template.templateSpans[piece - 1]?.literal ?? template.head)
      : template;
    let at = literal.getStart() + 1;
    // A template's text has LF where the file has CRLF.
    for (let n = 0; n < offset; n++) at += text.startsWith('\r\n', at) ? 2 : 1;
    return locationAt(site.file, text, at);
  }

  diagnose({ origin, severity = 'error', ...problem }: Problem): Diagnostic {
    return { severity, ...problem, location: this.locate(origin) };
  }
}
