import { existsSync, readFileSync } from 'node:fs';

/** In bytes. On Linux, `maxRSS` starts at the parent's peak, so it is read from /proc there. */
export function peakMemory() {
  const status = existsSync('/proc/self/status') ? readFileSync('/proc/self/status', 'utf8') : '';
  return 1024 * Number(/VmHWM:\s*(\d+)/.exec(status)?.[1] ?? process.resourceUsage().maxRSS);
}
