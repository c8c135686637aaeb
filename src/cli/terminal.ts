import { styleText } from 'node:util';
import { isError, type Diagnostic } from '../diagnostics/diagnostic.js';
import { formatDiagnostic, hidePasswords, type Paint } from '../diagnostics/format.js';
import { count } from '../diagnostics/words.js';
import { githubLine, sarifLog, type Format } from './annotations.js';

function painter(stream: NodeJS.WriteStream): Paint {
  const { NO_COLOR, FORCE_COLOR, TERM } = process.env;
  const isOn = !NO_COLOR && (FORCE_COLOR ? FORCE_COLOR !== '0' : stream.isTTY && TERM !== 'dumb');
  return (colour, text) => (isOn ? styleText(colour, text, { validateStream: false }) : text);
}

const REDRAW_MS = 80;

/** Results go to standard output; diagnostics and progress to standard error. No password goes to either. */
export class Terminal {
  readonly paint: Paint = painter(process.stdout);
  private drawnAt = 0;
  private isDrawn = false;

  constructor(
    readonly isJson: boolean,
    private readonly format: Format = 'text',
  ) {}

  /** A line for people, which `--json` leaves out. */
  say(text: string): void {
    if (!this.isJson) this.write(this.format === 'sarif' ? process.stderr : process.stdout, text);
  }

  warn(text: string): void {
    this.write(process.stderr, text);
  }

  json(value: unknown, indent = 2): void {
    if (this.isJson) this.writeJson(value, indent);
  }

  diagnostics(diagnostics: readonly Diagnostic[]): void {
    if (this.isJson) return;
    if (this.format === 'sarif') this.writeJson(sarifLog(diagnostics), 2);
    if (this.format === 'github')
      for (const each of diagnostics) this.write(process.stdout, githubLine(each));
    for (const diagnostic of diagnostics)
      this.warn(`${formatDiagnostic(diagnostic, process.cwd(), painter(process.stderr))}\n`);
    const errors = diagnostics.filter(isError).length;
    if (errors > 1) this.warn(count(errors, 'error'));
  }

  /** Redraws one line, and only on a terminal. */
  readonly progress = (activity: string): void => {
    const isCounting = /\d+\/\d+$/.test(activity);
    if (!process.stderr.isTTY || (isCounting && performance.now() - this.drawnAt < REDRAW_MS)) return;
    process.stderr.write(`\r\x1b[K${activity}...`);
    [this.drawnAt, this.isDrawn] = [performance.now(), true];
  };

  clear(): void {
    if (this.isDrawn) process.stderr.write('\r\x1b[K');
    this.isDrawn = false;
  }

  private writeJson(value: unknown, indent: number): void {
    this.clear();
    const hide = (_: string, each: unknown): unknown =>
      typeof each === 'string' ? hidePasswords(each) : each;
    process.stdout.write(`${JSON.stringify(value, hide, indent)}\n`);
  }

  private write(stream: NodeJS.WriteStream, text: string): void {
    this.clear();
    stream.write(`${hidePasswords(text)}\n`);
  }
}
