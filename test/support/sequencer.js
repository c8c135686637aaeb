import Sequencer from '@jest/test-sequencer';

/** The planner's cases take longest by far. Started last, they would leave the other worker idle. */
export default class extends Sequencer {
  sort(tests) {
    const isLongest = ({ path }) => Number(path.endsWith('planner.test.ts'));
    return super.sort(tests).sort((a, b) => isLongest(b) - isLongest(a));
  }
}
