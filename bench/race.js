/** Timing, and the lines of the report. */

export const median = (values) => values.toSorted((a, b) => a - b)[values.length >> 1];

export async function time(work) {
  const started = performance.now();
  await work();
  return performance.now() - started;
}

/** The median time of each contender in ms. They take turns in a rotating order, after a round that does not count. */
export async function race(contenders, { rounds = 7, before = () => {} } = {}) {
  const entries = Object.entries(contenders).map(([name, work]) => ({ name, work, times: [] }));
  for (let round = 0; round <= rounds; round++) {
    for (let i = 0; i < entries.length; i++) {
      const { name, work, times } = entries[(round + i) % entries.length];
      await before(name);
      const ms = await time(work);
      if (round > 0) times.push(ms);
    }
  }
  return Object.fromEntries(entries.map(({ name, times }) => [name, median(times)]));
}

export const show = (ms) => (ms < 1 ? `${Math.round(ms * 1000)} µs` : `${ms.toFixed(ms < 10 ? 1 : 0)} ms`);

export function report(
  label,
  figure,
  { atMost = Infinity, atLeast = -Infinity, unit = '×', detail = '' } = {},
) {
  const target = atMost < Infinity ? `≤ ${atMost}` : atLeast > -Infinity ? `≥ ${atLeast}` : '';
  const verdict = target && `${figure <= atMost && figure >= atLeast ? 'met' : 'MISSED'} (${target})`;
  console.log(
    `  ${label.padEnd(62)}${`${figure.toFixed(unit === '×' ? 2 : 0)}${unit}`.padStart(10)}  ${verdict.padEnd(16)}${detail}`,
  );
}

export function reportRatio(label, top, bottom, target = {}) {
  report(label, top / bottom, { ...target, detail: `${show(top)} / ${show(bottom)}` });
}
