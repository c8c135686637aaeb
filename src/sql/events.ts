export type TriggerEvent = 'insert' | 'update' | 'delete' | 'truncate';

export const TRIGGER_EVENTS: readonly TriggerEvent[] = ['insert', 'update', 'delete', 'truncate'];
