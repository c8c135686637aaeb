import { Bridge } from './bridge.js';
import { embeddedVersion } from './cache.js';
import { Embedded, extensionsIn } from './embedded.js';
import type { Engine } from './own-shadow.js';
import type { ShadowScript } from './shadow.js';

/** The major version of the PostgreSQL within PGlite. */
export const EMBEDDED_MAJOR = 19;

export function embeddedEngine(scripts: readonly ShadowScript[], port: number): Engine {
  const extensions = extensionsIn(scripts.map(({ text }) => text));
  return {
    label: 'the embedded shadow',
    version: `${embeddedVersion()} files`,
    async start(snapshot) {
      const embedded = await Embedded.start({ extensions, snapshot });
      const bridge = new Bridge(embedded);
      let listening: ReturnType<Bridge['listen']> | undefined;
      return {
        connection: await bridge.connect(),
        serve: async () => (await (listening ??= bridge.listen(port))).url,
        save: (path) => embedded.save(path),
        async stop() {
          await (await listening)?.close();
          await embedded.discard();
        },
      };
    },
  };
}
