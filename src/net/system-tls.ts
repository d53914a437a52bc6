import type { Socket } from 'node:net';
import { connect, createSecureContext, createServer, type SecureContext, type Server, type TLSSocket } from 'node:tls';
import type { TlsProfile } from './sockets.js';

export interface Handshaken {
  readonly socket: TLSSocket;
  readonly peerNames: string[] | undefined;
}

type Done = (result: Handshaken | Error) => void;

interface Prepared {
  readonly context: SecureContext;
  /** It listens nowhere: it is handed connections, because only a Server verifies a client. */
  readonly server: Server;
  readonly awaited: Map<string, Done>;
}

const prepared = new WeakMap<TlsProfile, Prepared>();

const keyOf = (socket: Socket): string => `${socket.localAddress} ${socket.remoteAddress} ${socket.remotePort}`;

/** OpenSSL's own message is a line of codes and source files. */
function plainError(error: Error): Error {
  return 'reason' in error && typeof error.reason === 'string' ? new Error(error.reason) : error;
}

function namesIn(socket: TLSSocket): string[] {
  const { subjectaltname = '', subject } = socket.getPeerCertificate();
  const alternatives = subjectaltname.split(', ').flatMap((one) => /^(?:DNS|IP Address):([^"]+)$/.exec(one)?.[1] ?? []);
  return [...alternatives, ...[subject?.CN ?? []].flat()];
}

function verdictOn(socket: TLSSocket, verifies: boolean): Handshaken | Error {
  if (!verifies || socket.authorized) return { socket, peerNames: verifies ? namesIn(socket) : undefined };
  const isMissing = socket.getPeerCertificate().raw === undefined;
  socket.destroy();
  return new Error(isMissing ? 'it has no certificate' : `its certificate is not valid (${socket.authorizationError})`);
}

/** Throws if the key, the certificates or the ciphers cannot be used. */
export function prepareTls(profile: TlsProfile): Prepared {
  const known = prepared.get(profile);
  if (known) return known;
  const { key, passphrase, certificates: cert, verifiesClients } = profile;
  // With `ca` given, even empty, the web's authorities are not trusted.
  const options = { key, passphrase, cert, ca: [...profile.authorities], ciphers: `${profile.ciphers}:!aNULL:!eNULL` };
  try {
    const awaited = new Map<string, Done>();
    const server = createServer({ ...options, requestCert: verifiesClients, rejectUnauthorized: false });
    server.on('secureConnection', (socket) => awaited.get(keyOf(socket))?.(verdictOn(socket, verifiesClients)));
    server.on('tlsClientError', (error, socket) => awaited.get(keyOf(socket))?.(plainError(error)));
    const result = { context: createSecureContext(options), server, awaited };
    prepared.set(profile, result);
    return result;
  } catch (error) {
    throw error instanceof Error ? plainError(error) : error;
  }
}

/** `done` is called once. After an error the connection is closed. */
export function handshake(plain: Socket, role: 'client' | 'server', profile: TlsProfile, done: Done): void {
  const { context, server, awaited } = prepareTls(profile);
  const key = keyOf(plain);
  let pending = true;
  const finish: Done = (result) => {
    if (!pending) return;
    pending = false;
    awaited.delete(key);
    if (result instanceof Error) plain.destroy();
    done(result);
  };
  plain.once('close', () => finish(new Error('the connection closed')));
  if (role === 'server') {
    awaited.set(key, finish);
    server.emit('connection', plain);
    return;
  }
  // H.323 peers are dialled by address, so the names are compared later, and only if the config asks.
  const socket = connect({
    socket: plain,
    secureContext: context,
    rejectUnauthorized: false,
    checkServerIdentity: () => undefined,
  });
  socket.once('secureConnect', () => finish(verdictOn(socket, true)));
  socket.on('error', (error) => finish(plainError(error)));
}
