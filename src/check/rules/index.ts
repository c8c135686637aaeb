import { failingCalls } from './calls.js';
import { badConstants, badWrites } from './constants.js';
import { notInARoutine, strongVolatility, transitionWrites } from './context.js';
import { indexCasts } from './indexes.js';
import type { Rule } from './rule.js';

export const RULES: readonly Rule[] = [
  notInARoutine,
  transitionWrites,
  failingCalls,
  badConstants,
  badWrites,
  strongVolatility,
  indexCasts,
];
