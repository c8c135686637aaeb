import { failure, messageOf } from '../diagnostics/diagnostic.js';

export interface Server {
  readonly url: string;
  stop(): Promise<unknown>;
}

/** A server by its URL, or one started from an image. */
export async function provideServer(
  choice: { readonly url: string } | { readonly container: string },
): Promise<Server> {
  if ('url' in choice && choice.url) return { url: choice.url, stop: () => Promise.resolve() };
  const image = (choice as { container: string }).container;
  const { PostgreSqlContainer } = await import('@testcontainers/postgresql').catch((error: unknown) => {
    throw failure({
      code: 'shadow-unavailable',
      message: `a container needs @testcontainers/postgresql, which did not load: ${messageOf(error).split('\n')[0] ?? ''}`,
      remedy: 'Run: npm install --save-dev @testcontainers/postgresql@11',
    });
  });
  try {
    const container = await new PostgreSqlContainer(image).start();
    return { url: container.getConnectionUri(), stop: () => container.stop() };
  } catch (error) {
    throw failure({
      code: 'shadow-unavailable',
      message: `cannot start a container from ${image}: ${messageOf(error)}`,
      remedy: 'Start Docker, or name a running server with { url }.',
    });
  }
}
