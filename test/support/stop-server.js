import { rmSync } from 'node:fs';

export default async function stopServer() {
  await globalThis.testServer.stop();
  rmSync(process.env.PG_ROUTINES_CACHE, { recursive: true, force: true });
}
