import { failure } from '../diagnostics/diagnostic.js';
import type { Host } from '../hosts/host.js';
import { hostOf } from '../hosts/index.js';
import type { Settings } from '../project/config.js';

/** Two tools that apply one history would each have a ledger, and run it twice. */
export function refuseUnderHost(settings: Settings, remedy: (host: Host) => string): void {
  const host = hostOf(settings);
  if (host)
    throw failure({
      code: 'use-host',
      message: `${host.title} owns the migrations of this project`,
      remedy: remedy(host),
    });
}
