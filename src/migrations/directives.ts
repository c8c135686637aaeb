import type { Managed } from '../objects/model.js';
import { showPart } from '../sql/names.js';
import { oneLine } from '../sql/quote.js';
import type { Line } from '../sql/script.js';

/** The `-- routines:` comments: all that the tool remembers. docs/formats.md describes them. */

const NEWEST_FORMAT = 2;

/** The directives that came with format 2. A file that has none keeps format 1, which more releases can read. */
const NEEDS_FORMAT_2 =
  /^-- routines:(?:(?:dis)?own (?:schema|policy|materialized view) |own trigger .*state$|target-only|replaces )/m;

const FORMAT_LINE = /^--\s*routines:format[ \t]+(\d+)/m;

export const MANAGED: readonly Managed[] = ['grants', 'comment', 'defaults', 'state'];

/** A file takes an object into our ownership, changes it there, or takes it out. */
export interface Claim {
  readonly verb: 'own' | 'disown';
  readonly key: string;
  /** Hashes of the declaration before and after. Two files with one `was` come from two branches. */
  readonly was?: string | undefined;
  readonly now?: string | undefined;
  readonly manages: readonly Managed[];
}

export interface Directives {
  readonly format: number;
  readonly noTransaction: boolean;
  readonly isBaseline: boolean;
  /** In a generated file: how many files came before it when it was written. More of them now means a merge. */
  readonly generatedAfter: number | undefined;
  /** In an undo script: why there is none. */
  readonly irreversible: string | undefined;
  readonly claims: readonly Claim[];
}

export interface BadDirective {
  readonly start: number;
  readonly message: string;
  readonly isNewer?: boolean;
}

export const DIRECTIVE_NAMES = [
  'format',
  'generated',
  'own',
  'disown',
  'safe',
  'breaking',
  'no-transaction',
  'target-only',
  'baseline',
  'replaces',
  'irreversible',
  'begin',
  'end',
] as const;

export function directive(name: (typeof DIRECTIVE_NAMES)[number], text = ''): string {
  return `-- routines:${name} ${oneLine(text)}`.trimEnd();
}

/** Gives a file's text the lowest version that has all its directives. */
export function withFormat(text: string): string {
  const needed = NEEDS_FORMAT_2.test(text) ? 2 : 1;
  const line = directive('format', String(needed));
  const [present, version] = FORMAT_LINE.exec(text) ?? [];
  if (present === undefined) return `${line}\n\n${text}`;
  return Number(version) < needed ? text.replace(present, line) : text;
}

/** How a new file begins. */
export const fileHeader = (lines: readonly string[]): string =>
  withFormat([directive('format', '1'), ...lines, ''].join('\n'));

export const schemaKey = (schema: string): string => `schema ${showPart(schema)}`;

export function formatClaim({ verb, key, was, now, manages }: Claim): string {
  const attributes = [
    was && `was=${was}`,
    now && `now=${now}`,
    manages.length > 0 && `with=${manages.join(',')}`,
  ];
  return directive(verb, [key, ...attributes].filter(Boolean).join(' '));
}

const CLAIM =
  /^((?:function|procedure|view|materialized view|type|trigger|policy|schema) .+?)(?: was=(\w+))?(?: now=(\w+))?(?: with=([a-z,]+))?$/s;

export function parseDirectives(comments: readonly Line[]): { directives: Directives; bad: BadDirective[] } {
  const seen = new Map<string, string>();
  const claims: Claim[] = [];
  const bad: BadDirective[] = [];
  for (const { text, start } of comments) {
    const [, name, rest = ''] = /^--\s*routines:\s*(\S*)[ \t]*(.*?)[ \t]*$/s.exec(text) ?? [];
    if (name === undefined) continue;
    seen.set(name, rest);
    if (name === 'format' && !(/^[1-9]\d*$/.test(rest) && Number(rest) <= NEWEST_FORMAT)) {
      const isNewer = Number(rest) > NEWEST_FORMAT;
      const message = isNewer
        ? `this file has format ${rest}, and this release reads up to ${NEWEST_FORMAT}`
        : 'the format must be a version number';
      return { directives: parseDirectives([]).directives, bad: [{ start, message, isNewer }] };
    }
    if (name === 'own' || name === 'disown') {
      const [, key, was, now, parts = ''] = CLAIM.exec(rest) ?? [];
      if (key)
        claims.push({
          verb: name,
          key,
          was,
          now,
          manages: MANAGED.filter((part) => parts.split(',').includes(part)),
        });
      else
        bad.push({
          start,
          message: `routines:${name} must be followed by an object, such as: view billing.open_bills`,
        });
    } else if (!(DIRECTIVE_NAMES as readonly string[]).includes(name)) {
      bad.push({ start, message: `unknown directive routines:${name}` });
    }
  }
  const directives = {
    format: Number(seen.get('format') ?? 1),
    noTransaction: seen.has('no-transaction'),
    isBaseline: seen.has('baseline'),
    generatedAfter: seen.has('generated') ? Number(/\d+/.exec(seen.get('generated') ?? '')?.[0]) : undefined,
    irreversible: seen.get('irreversible'),
    claims,
  };
  return { directives, bad };
}

/** A file in whose place a baseline stands. */
export interface Replaced {
  readonly name: string;
  readonly checksum: string;
  /** The earlier baseline that replaced it first, and is replaced in its turn. */
  readonly into?: string | undefined;
}

export const formatReplaced = ({ name, checksum, into }: Replaced): string =>
  directive('replaces', `${name} sum=${checksum}${into === undefined ? '' : ` into=${into}`}`);

/** Only the directives at the head of the file count, so a deploy need not read the rest. */
export function replacedBy({ text }: { readonly text: string }): Replaced[] {
  const head = /^(?:-- routines:.*\n)+/.exec(text)?.[0] ?? '';
  const lines = head.matchAll(/^-- routines:replaces (.+?) sum=(\w{64})(?: into=(.+))?$/gm);
  return Array.from(lines, ([, name = '', checksum = '', into]) => ({ name, checksum, into }));
}
