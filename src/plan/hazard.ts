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
