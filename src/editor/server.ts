import { existsSync, readFileSync } from 'node:fs';
import { fileURLToPath, pathToFileURL } from 'node:url';
import { ts } from 'ts-morph';
import { TextDocument } from 'vscode-languageserver-textdocument';
import * as lsp from 'vscode-languageserver/node';
import type { Diagnostic } from '../diagnostics/diagnostic.js';
import { hidePasswords, wholeText } from '../diagnostics/format.js';
import { Assistant, describeTerm, type Range } from './assist.js';
import type { Term } from './glossary.js';
import { realPath, Workspace } from './workspace.js';

const KINDS: Readonly<Record<Term['kind'], lsp.CompletionItemKind>> = {
  table: lsp.CompletionItemKind.Class,
  view: lsp.CompletionItemKind.Interface,
  type: lsp.CompletionItemKind.Struct,
  function: lsp.CompletionItemKind.Function,
  procedure: lsp.CompletionItemKind.Function,
  column: lsp.CompletionItemKind.Field,
  argument: lsp.CompletionItemKind.Variable,
  variable: lsp.CompletionItemKind.Variable,
  alias: lsp.CompletionItemKind.Reference,
};

const CAPABILITIES: lsp.ServerCapabilities = {
  textDocumentSync: lsp.TextDocumentSyncKind.Incremental,
  completionProvider: { triggerCharacters: ['.'] },
  hoverProvider: true,
  definitionProvider: true,
  codeActionProvider: { codeActionKinds: [lsp.CodeActionKind.QuickFix] },
};

const fileOf = (uri: string): string => (uri.startsWith('file:') ? realPath(fileURLToPath(uri)) : '');

const rangeIn = (document: TextDocument, { start, end }: Range): lsp.Range => ({
  start: document.positionAt(start),
  end: document.positionAt(end),
});

class Server {
  private readonly documents = new lsp.TextDocuments(TextDocument);
  private readonly workspace: Workspace;
  /** The URIs that now show diagnostics. */
  private shown = new Set<string>();

  constructor(
    private readonly connection: lsp.Connection,
    config: string | undefined,
  ) {
    this.workspace = new Workspace(() => this.publish(), config);
  }

  listen(): void {
    const { connection, documents, workspace } = this;
    documents.onDidChangeContent(({ document }) =>
      workspace.change(fileOf(document.uri), document.getText()),
    );
    documents.onDidClose(({ document }) => workspace.change(fileOf(document.uri), undefined));
    connection.onInitialize(() => ({ capabilities: CAPABILITIES, serverInfo: { name: 'pg-routines' } }));
    connection.onShutdown(() => workspace.close());
    connection.onCompletion((at) =>
      this.answer(at, (assistant, offset, document) => {
        const found = assistant.completions(offset);
        return found?.suggestions.map(({ term, text }, i) => ({
          label: text.trim(),
          kind: KINDS[term.kind],
          detail: term.detail,
          documentation: term.doc,
          filterText: text.startsWith('"') ? `${term.name} ${text}` : undefined,
          sortText: String(i).padStart(5, '0'),
          textEdit: { range: rangeIn(document, found), newText: text },
        }));
      }),
    );
    connection.onHover((at) =>
      this.answer(at, (assistant, offset, document) => {
        const found = assistant.meanings(offset);
        const value = found?.terms
          .map((term) => `\`\`\`sql\n${describeTerm(term)}\n\`\`\`\n${term.doc ?? ''}`.trimEnd())
          .join('\n\n');
        return (
          found && {
            range: rangeIn(document, found),
            contents: { kind: lsp.MarkupKind.Markdown, value: value ?? '' },
          }
        );
      }),
    );
    connection.onDefinition((at) =>
      this.answer(at, (assistant, offset) =>
        assistant
          .definitions(offset, (file) => this.opened(file)?.getText())
          .map(({ file, line, column }) => {
            const position = { line: line - 1, character: column - 1 };
            return { uri: this.documentOf(file).uri, range: { start: position, end: position } };
          }),
      ),
    );
    connection.onCodeAction((params) => this.fixes(params));
    documents.listen(connection);
    connection.listen();
  }

  private answer<T>(
    { textDocument, position }: lsp.TextDocumentPositionParams,
    work: (assistant: Assistant, offset: number, document: TextDocument) => T | undefined,
  ): T | null {
    const document = this.documents.get(textDocument.uri);
    return (document && work(this.assistantFor(document), document.offsetAt(position), document)) ?? null;
  }

  private fixes({ textDocument: { uri }, range }: lsp.CodeActionParams): lsp.CodeAction[] {
    const document = this.documentOf(fileOf(uri));
    const assistant = this.assistantFor(document);
    return (this.workspace.diagnostics.get(fileOf(uri)) ?? []).flatMap((diagnostic) => {
      const shown = this.shownAs(diagnostic, document);
      const fix =
        shown.range.start.line >= range.start.line &&
        shown.range.start.line <= range.end.line &&
        assistant.fix(diagnostic);
      if (!fix) return [];
      const edit = { changes: { [uri]: [{ range: rangeIn(document, fix), newText: fix.text }] } };
      return {
        title: `Change to ${fix.text}`,
        kind: lsp.CodeActionKind.QuickFix,
        diagnostics: [shown],
        isPreferred: true,
        edit,
      };
    });
  }

  private publish(): void {
    const cleared = [...this.shown, ...this.documents.keys()].map((uri) => [uri, []] as const);
    const found = [...this.workspace.diagnostics].map(([file, diagnostics]) => {
      const document = this.documentOf(file);
      return [document.uri, diagnostics.map((each) => this.shownAs(each, document))] as const;
    });
    for (const [uri, diagnostics] of new Map<string, readonly lsp.Diagnostic[]>([...cleared, ...found]))
      void this.connection.sendDiagnostics({ uri, diagnostics: [...diagnostics] });
    this.shown = new Set(found.map(([uri]) => uri));
  }

  private shownAs(diagnostic: Diagnostic, document: TextDocument): lsp.Diagnostic {
    return {
      range: rangeIn(document, this.assistantFor(document).rangeOf(diagnostic)),
      severity:
        diagnostic.severity === 'error' ? lsp.DiagnosticSeverity.Error : lsp.DiagnosticSeverity.Warning,
      code: diagnostic.code,
      source: 'pg-routines',
      message: hidePasswords(wholeText(diagnostic)),
    };
  }

  private assistantFor(document: TextDocument): Assistant {
    const file = fileOf(document.uri);
    return new Assistant(ts, this.workspace.glossaryFor(file), file, document.getText());
  }

  private opened(file: string): TextDocument | undefined {
    return this.documents.all().find(({ uri }) => fileOf(uri) === file);
  }

  private documentOf(file: string): TextDocument {
    const text = (): string => (existsSync(file) ? readFileSync(file, 'utf8').replace(/^\ufeff/, '') : '');
    return this.opened(file) ?? TextDocument.create(pathToFileURL(file).href, '', 0, text());
  }
}

/** Runs until the editor says to exit, or closes the input. */
export function serve(config: string | undefined): void {
  new Server(lsp.createConnection(process.stdin, process.stdout), config).listen();
}
