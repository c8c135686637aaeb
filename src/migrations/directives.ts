import { oneLine } from '../sql/quote.js';
import type { Line } from '../sql/script.js';

/** The `-- routines:` comments: all that the tool remembers. docs/formats.md describes them. */

const FORMAT = 1;

/** The optional parts of an object that its declaration has taken charge of. */
export type Managed = 'grants' | 'comment' | 'defaults';

const MANAGED: readonly Managed[] = ['grants', 'comment', 'defaults'];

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
  'baseline',
  'irreversible',
  'begin',
  'end',
] as const;

export function directive(name: (typeof DIRECTIVE_NAMES)[number], text = ''): string {
  return `-- routines:${name} ${oneLine(text)}`.trimEnd();
}

export const FORMAT_LINE: string = directive('format', String(FORMAT));

export function formatClaim({ verb, key, was, now, manages }: Claim): string {
  const attributes = [
    was && `was=${was}`,
    now && `now=${now}`,
    manages.length > 0 && `with=${manages.join(',')}`,
  ];
  return directive(verb, [key, ...attributes].filter(Boolean).join(' '));
}

const CLAIM =
  /^((?:function|procedure|view|type|trigger) .+?)(?: was=(\w+))?(?: now=(\w+))?(?: with=([a-z,]+))?$/s;

export function parseDirectives(comments: readonly Line[]): { directives: Directives; bad: BadDirective[] } {
  const seen = new Map<string, string>();
  const claims: Claim[] = [];
  const bad: BadDirective[] = [];
  for (const { text, start } of comments) {
    const [, name, rest = ''] = /^--\s*routines:\s*(\S*)[ \t]*(.*?)[ \t]*$/s.exec(text) ?? [];
    if (name === undefined) continue;
    seen.set(name, rest);
    if (name === 'format' && rest !== String(FORMAT)) {
      const isNewer = Number(rest) > FORMAT;
      const message = isNewer
        ? `this file has format ${rest}, and this release reads up to ${FORMAT}`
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
    noTransaction: seen.has('no-transaction'),
    isBaseline: seen.has('baseline'),
    generatedAfter: seen.has('generated') ? Number(/\d+/.exec(seen.get('generated') ?? '')?.[0]) : undefined,
    irreversible: seen.get('irreversible'),
    claims,
  };
  return { directives, bad };
}
