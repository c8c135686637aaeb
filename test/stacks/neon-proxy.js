import { once } from 'node:events';
import { connect } from 'node:net';
import { neonConfig } from '@neondatabase/serverless';
import { WebSocket, WebSocketServer } from 'ws';

/** Neon's client speaks WebSocket, so a proxy on loopback passes its bytes on to this one server. */
export async function neonProxyTo(url) {
  const { hostname, port } = new URL(url);
  const proxy = new WebSocketServer({ host: '127.0.0.1', port: 0 }).on('connection', (web) => {
    const socket = connect(Number(port), hostname).setNoDelay();
    web
      .on('message', (bytes) => socket.write(bytes))
      .on('close', () => socket.destroy())
      .on('error', () => {});
    socket
      .on('data', (bytes) => web.send(bytes))
      .on('close', () => web.close())
      .on('error', () => {});
  });
  await once(proxy, 'listening');
  Object.assign(neonConfig, {
    webSocketConstructor: WebSocket,
    wsProxy: (host, at) => `${host}:${at}`,
    useSecureWebSocket: false,
    pipelineConnect: false,
  });
  return {
    url: url.replace(`:${port}/`, `:${proxy.address().port}/`),
    close: () => (proxy.clients.forEach((web) => web.terminate()), proxy.close()),
  };
}
