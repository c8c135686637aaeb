import { PgInstrumentation } from '@opentelemetry/instrumentation-pg';
import { InMemorySpanExporter, NodeTracerProvider, SimpleSpanProcessor } from '@opentelemetry/sdk-trace-node';
import pg from 'pg';
import { onCleanup } from '../support/cleanup.js';

export const spans = new InMemorySpanExporter();

// Jest has a module loader of its own, so the plugin is applied by hand, to this folder's copy of pg.
const plugin = new PgInstrumentation({ addSqlCommenterCommentToQueries: true });
plugin.setTracerProvider(new NodeTracerProvider({ spanProcessors: [new SimpleSpanProcessor(spans)] }));
plugin.getModuleDefinitions()[0].patch(pg);

function open(Pool, url: string, options = {}) {
  const pool = new Pool({ connectionString: url, ...options }).on('error', () => {});
  onCleanup(() => pool.ending || pool.end());
  return pool;
}

export const tracedPool = (url: string, options?: object) => open(pg.Pool, url, options);
export const nativePool = (url: string, options?: object) => open(pg.native.Pool, url, options);
