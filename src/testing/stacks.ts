import { LOCATE_FRAME, type FrameLocating, type ServerFrame } from '../runtime/frames.js';
import { splitName } from '../sql/names.js';
import type { MappedRoutine, SourceMap } from './source-map.js';

/** The server leaves out schemas that are on the path, and spells some types at more length than we do. */
const plainTypes = (types: string): string =>
  types
    .replace(/(?:"[^"]*"|\w+)\.|"| without time zone/g, '')
    .replace(/(time(?:stamp)?) with time zone/g, '$1tz')
    .replace(/(?:character|(bit)) varying/g, (_, bit?: string) => `var${bit ?? 'char'}`)
    .replace(/\bcharacter\b/g, 'bpchar');

function isOf({ routine, argumentTypes }: ServerFrame, mapped: MappedRoutine): boolean {
  const [name, schema = mapped.name[0]] =
    argumentTypes === undefined ? [routine] : (splitName(routine) ?? []).toReversed();
  return (
    name === mapped.name[1] &&
    schema === mapped.name[0] &&
    (argumentTypes === undefined || plainTypes(argumentTypes) === plainTypes(mapped.argumentTypes))
  );
}

const open: SourceMap[] = [];

function locate(frame: ServerFrame): string | undefined {
  for (const { routines } of open.toReversed()) {
    const [routine, rival] = routines.filter((each) => isOf(frame, each));
    const number = frame.line ?? Number(/^statement (\d+)/.exec(frame.statement ?? '')?.[1] ?? 1);
    const place = rival ? undefined : routine?.places[number - 1];
    if (routine) return place ? `${routine.name.join('.')} (${place})` : undefined;
  }
  return undefined;
}

/** From now on, the stack of a failed call in this process shows the lines that raised it. Returns what ends that. */
export function showInStacks(map: SourceMap): () => void {
  (globalThis as FrameLocating)[LOCATE_FRAME] = locate;
  open.push(map);
  return () => void open.splice(0, open.length, ...open.filter((each) => each !== map));
}
