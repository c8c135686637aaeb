import { writableView } from 'pg-routines';

/** Things with a flavor, read and written as one table. */
export const flavored = writableView('flavored', { base: 'things', parts: ['flavored_things'] });

/** Things with a shape, read and written as one table. */
export const shaped = writableView('shaped', { base: 'things', parts: ['shaped_things'] });
