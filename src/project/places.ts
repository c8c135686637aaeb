import type { SourceText } from '../dsl/source-text.js';
import type { Syntax } from './syntax.js';

/** Lines and columns count from 1. */
export interface Place {
  readonly file: string;
  readonly line: number;
  readonly column: number;
  /** Whether the text there is the user's own, and not something that we made for it. */
  readonly isVerbatim: boolean;
}

/** For many places in one body: each piece of it is found in the source only once. */
export function placesIn(source: SourceText, syntax: Syntax): (offset: number) => Place | undefined {
  let end = 0;
  const pieces = source.pieces.map((piece) => ({
    ...piece,
    start: (end += piece.text.length) - piece.text.length,
    location: syntax.locate(piece.origin),
  }));
  return (offset) => {
    const {
      start = 0,
      text = '',
      isVerbatim = false,
      location,
    } = pieces.findLast((piece) => piece.start <= offset && piece.text !== '') ?? {};
    if (!location) return undefined;
    const lines = text.slice(0, isVerbatim ? offset - start : 0).split('\n');
    const column = (lines.length > 1 ? 1 : location.column) + (lines.at(-1)?.length ?? 0);
    return { file: location.file, line: location.line + lines.length - 1, column, isVerbatim };
  };
}
