import { existsSync, readFileSync } from 'node:fs';
import type { ts as TypeScript } from 'ts-morph';
import { CODES } from '../diagnostics/codes.js';
import { offsetAt, type Diagnostic } from '../diagnostics/diagnostic.js';
import { hidePasswords, wholeText } from '../diagnostics/format.js';
import { Assistant, describeTerm, type Range } from './assist.js';
import type { Term } from './glossary.js';
import { realPath, Workspace } from './workspace.js';

/** What the plugin adds to TypeScript's answers. Each is made from what the engine last said, so nothing waits. */

type Service = TypeScript.LanguageService;

export interface PluginInfo {
  readonly languageService: Service;
  readonly project: { refreshDiagnostics(): void };
}

/** TypeScript wants a number for each diagnostic. These are far above its own. */
const FIRST_CODE = 990_000;
const numberOf = ({ code }: Pick<Diagnostic, 'code'>): number => FIRST_CODE + CODES.indexOf(code);

const KINDS: Readonly<Record<Term['kind'], keyof typeof TypeScript.ScriptElementKind>> = {
  table: 'classElement',
  view: 'interfaceElement',
  type: 'typeElement',
  function: 'functionElement',
  procedure: 'functionElement',
  column: 'memberVariableElement',
  argument: 'parameterElement',
  variable: 'letElement',
  alias: 'alias',
};

const spanOf = ({ start, end }: Range): TypeScript.TextSpan => ({ start, length: end - start });
const parts = (text: string | undefined): TypeScript.SymbolDisplayPart[] =>
  text ? [{ kind: 'text', text }] : [];

/** The methods that take the place of the service's own. */
export function overrides(
  ts: typeof TypeScript,
  { languageService: inner, project }: PluginInfo,
): Partial<Service> {
  const workspace = new Workspace(() => project.refreshDiagnostics());
  const kindOf = ({ kind }: Term): TypeScript.ScriptElementKind => ts.ScriptElementKind[KINDS[kind]];
  const sourceOf = (file: string): TypeScript.SourceFile | undefined =>
    inner.getProgram()?.getSourceFile(file);
  /** A plugin is not told of edits, so each question brings the files that it has seen up to date. */
  const seen = new Set<string>();
  function assistantFor(name: string): Assistant {
    for (const each of seen.add(name)) workspace.change(realPath(each), sourceOf(each)?.text);
    const file = realPath(name);
    return new Assistant(ts, workspace.glossaryFor(file), file, sourceOf(name)?.text ?? '');
  }
  /** TypeScript says enough about its own syntax. What is wrong in a file that it does not have is shown at the top of this one. */
  const diagnosticsIn = (name: string): Diagnostic[] =>
    [...workspace.diagnostics].flatMap(([file, diagnostics]) => {
      if (file === realPath(name))
        return diagnostics.filter(({ message }) => !message.startsWith('syntax error: '));
      const isOwn = workspace
        .glossaryFor(realPath(name))
        .declarations.some((each) => each.file === realPath(name) && each.bodyFiles.includes(file));
      const elsewhere = diagnostics.filter(
        ({ code }) => isOwn || code.endsWith('migration') || code === 'migration-failed',
      );
      return (workspace.isRead(realPath(name)) ? elsewhere : []).map(({ location, message, ...rest }) => ({
        ...rest,
        message: `${file}:${location?.line ?? 1}: ${message}`,
      }));
    });

  return {
    getSemanticDiagnostics(name) {
      const assistant = assistantFor(name);
      const ours = diagnosticsIn(name).map((diagnostic) => ({
        ...spanOf(assistant.rangeOf(diagnostic)),
        file: sourceOf(name),
        category:
          diagnostic.severity === 'error' ? ts.DiagnosticCategory.Error : ts.DiagnosticCategory.Warning,
        code: numberOf(diagnostic),
        source: 'pg-routines',
        messageText: hidePasswords(wholeText(diagnostic)),
      }));
      return [...inner.getSemanticDiagnostics(name), ...ours];
    },
    getCompletionsAtPosition(name, offset, ...rest) {
      const found = assistantFor(name).completions(offset);
      if (!found) return inner.getCompletionsAtPosition(name, offset, ...rest);
      const entries = found.suggestions.map(({ term, text }, i) => ({
        name: text.trim(),
        kind: kindOf(term),
        sortText: String(i).padStart(5, '0'),
        labelDetails: { description: term.detail },
        replacementSpan: spanOf(found),
      }));
      return { isGlobalCompletion: false, isMemberCompletion: false, isNewIdentifierLocation: true, entries };
    },
    getQuickInfoAtPosition(name, offset, ...rest) {
      const found = assistantFor(name).meanings(offset);
      const [first] = found?.terms ?? [];
      if (!found || !first) return inner.getQuickInfoAtPosition(name, offset, ...rest);
      const displayParts = parts(found.terms.map(describeTerm).join('\n'));
      return {
        kind: kindOf(first),
        kindModifiers: '',
        textSpan: spanOf(found),
        displayParts,
        documentation: parts(first.doc),
      };
    },
    getDefinitionAndBoundSpan(name, offset) {
      const assistant = assistantFor(name);
      const found = assistant.meanings(offset);
      const [term] = found?.terms ?? [];
      if (!found || !term) return inner.getDefinitionAndBoundSpan(name, offset);
      const definitions = assistant
        .definitions(offset, (file) => sourceOf(file)?.text)
        .map(({ file, line, column }) => {
          const text = sourceOf(file)?.text ?? (existsSync(file) ? readFileSync(file, 'utf8') : '');
          const textSpan = { start: offsetAt(text, line, column), length: 0 };
          return {
            fileName: file,
            textSpan,
            kind: kindOf(term),
            name: term.name,
            containerKind: kindOf(term),
            containerName: '',
          };
        });
      return { textSpan: spanOf(found), definitions };
    },
    getSupportedCodeFixes: (name) => [
      ...inner.getSupportedCodeFixes(name),
      ...CODES.map((code) => String(numberOf({ code }))),
    ],
    getCodeFixesAtPosition(name, start, end, codes, ...rest) {
      const assistant = assistantFor(name);
      const ours = diagnosticsIn(name).flatMap((diagnostic) => {
        const range = assistant.rangeOf(diagnostic);
        const fix =
          codes.includes(numberOf(diagnostic)) &&
          range.start <= end &&
          start <= range.end &&
          assistant.fix(diagnostic);
        if (!fix) return [];
        const changes = [{ fileName: name, textChanges: [{ span: spanOf(fix), newText: fix.text }] }];
        return { fixName: 'pg-routines', description: `Change to ${fix.text}`, changes };
      });
      return [
        ...ours,
        ...inner.getCodeFixesAtPosition(
          name,
          start,
          end,
          codes.filter((code) => code < FIRST_CODE),
          ...rest,
        ),
      ];
    },
    dispose() {
      workspace.close();
      inner.dispose();
    },
  };
}
