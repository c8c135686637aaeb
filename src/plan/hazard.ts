/**
 * What a change means for services that still run the previous wrappers.
 *
 * @example
 * const risky = result.hazards.filter(({ level }) => level === 'breaking');
 */
export interface Hazard {
  readonly level: 'safe' | 'breaking';
  /** The object, such as `function billing.price_bills(billing.bill_request[], numeric)`. */
  readonly object: string;
  readonly reason: string;
}

export const IS_NEW = 'it is new';

/** Adds breaking hazards to others. Each takes the place of a safe one about the same object, or joins a breaking one. */
export function withBreaking(hazards: readonly Hazard[], breaking: readonly Hazard[]): Hazard[] {
  const left = new Map(breaking.map((hazard) => [hazard.object, hazard]));
  const merged = hazards.map((hazard) => {
    const other = left.get(hazard.object);
    left.delete(hazard.object);
    return !other
      ? hazard
      : hazard.level === 'safe'
        ? other
        : { ...hazard, reason: `${hazard.reason}; ${other.reason}` };
  });
  return [...merged, ...left.values()];
}
