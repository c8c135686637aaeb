import type { Origin } from './origin.js';

interface Piece {
  readonly text: string;
  readonly origin: Origin;
  /** Whether the text stands in the source as it does here, so that offsets carry over. */
  readonly isVerbatim: boolean;
}

const advance = (piece: Piece, by: number): Origin =>
  piece.isVerbatim ? { ...piece.origin, offset: (piece.origin.offset ?? 0) + by } : piece.origin;

/** SQL that remembers where in the user's source each part of it came from. */
export class SourceText {
  readonly text: string;

  private constructor(readonly pieces: readonly Piece[]) {
    this.text = pieces.map(({ text }) => text).join('');
  }

  static verbatim(text: string, origin: Origin): SourceText {
    return new SourceText([{ text, origin, isVerbatim: true }]);
  }

  /** Text that we made, all of which is put down to one place. */
  static made(text: string, origin: Origin): SourceText {
    return new SourceText([{ text, origin, isVerbatim: false }]);
  }

  static join(parts: readonly SourceText[]): SourceText {
    return new SourceText(parts.flatMap(({ pieces }) => pieces));
  }

  originAt(offset: number): Origin {
    let start = 0;
    for (const [i, piece] of this.pieces.entries()) {
      if (offset < start + piece.text.length || i === this.pieces.length - 1) {
        return advance(piece, Math.min(offset - start, piece.text.length));
      }
      start += piece.text.length;
    }
    throw new Error('source text has no pieces');
  }

  slice(from: number, to: number = this.text.length): SourceText {
    let end = 0;
    const pieces = this.pieces.flatMap((piece) => {
      const start = end;
      end += piece.text.length;
      const skipped = Math.max(0, from - start);
      const text = piece.text.slice(skipped, Math.max(0, to - start));
      return text === '' ? [] : [{ ...piece, text, origin: advance(piece, skipped) }];
    });
    return pieces.length > 0 ? new SourceText(pieces) : SourceText.made('', this.originAt(from));
  }

  replace(from: number, to: number, text: string): SourceText {
    return SourceText.join([this.slice(0, from), SourceText.made(text, this.originAt(from)), this.slice(to)]);
  }

  insert(at: number, text: string): SourceText {
    return this.replace(at, at, text);
  }
}
