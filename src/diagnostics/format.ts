import { relative } from 'node:path';
import type { Diagnostic, Location } from './diagnostic.js';

export type Colour = 'red' | 'yellow' | 'green' | 'cyan' | 'dim' | 'bold';
export type Paint = (colour: Colour, text: string) => string;

const WIDEST = 120;

/** Keeps the columns of what it hides, so that a caret still lines up. */
export function hidePasswords(text: string): string {
  const stars = (_: string, before: string, secret: string): string => before + '*'.repeat(secret.length);
  return text
    .replace(/(\w:\/\/[^\s:/@]*:)([^\s'"`]+)(?=@)/g, stars)
    .replace(/(password(?:=|\s+'|:\s*['"]))([^\s&'"]+)/gi, stars);
}

function excerptLines({ line, column, excerpt }: Location, paint: Paint, colour: Colour): string[] {
  const from = Math.max(0, column - WIDEST + 20);
  const shown = excerpt.slice(from, from + WIDEST);
  const lead = excerpt.slice(from, column - 1).replace(/[^\t]/gu, ' ');
  const gutter = ' '.repeat(String(line).length);
  return [
    `${paint('dim', `${line} |`)} ${shown}`,
    `${paint('dim', `${gutter} |`)} ${lead}${paint(colour, '^')}`,
  ];
}

export function formatDiagnostic(diagnostic: Diagnostic, cwd: string, paint: Paint): string {
  const { severity, code, message, location, notes = [], remedy } = diagnostic;
  const colour = severity === 'error' ? 'red' : 'yellow';
  const place = location ? `${relative(cwd, location.file)}:${location.line}:${location.column} ` : '';
  const details = [
    ...(location?.excerpt ? excerptLines(location, paint, colour) : []),
    ...notes,
    paint('cyan', remedy),
  ];
  const head = `${paint('bold', place)}${paint(colour, `${severity}[${code}]`)}: ${message}`;
  return [head, ...details.flatMap((text) => text.split('\n')).map((text) => `  ${text}`)].join('\n');
}

/** For a place that shows the source itself. */
export const wholeText = ({ message, notes = [], remedy }: Diagnostic): string =>
  [message, ...notes, remedy].join('\n');
