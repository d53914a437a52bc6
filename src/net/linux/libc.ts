import { createRequire } from 'node:module';
import { getSystemErrorName } from 'node:util';

/** These agree on every constant and structure that we use, but for `struct epoll_event`. */
const ARCHITECTURES = ['x64', 'arm64'];

export const isSupportedSystem = (): boolean => process.platform === 'linux' && ARCHITECTURES.includes(process.arch);

/** O_NONBLOCK and O_CLOEXEC, which socket, epoll and eventfd have under names of their own. */
export const NONBLOCK = 0o4000;
export const CLOEXEC = 0o2000000;

/** Each returns -1 on failure. Nothing checks a length against its buffer, and none keeps a pointer. */
interface SystemCalls {
  socket(family: number, type: number, protocol: number): number;
  bind(fd: number, address: Buffer, length: number): number;
  setsockopt(fd: number, level: number, option: number, value: Int32Array, length: number): number;
  recvfrom(fd: number, into: Buffer, length: number, flags: number, from: Buffer, fromLength: Int32Array): number;
  sendto(fd: number, packet: Buffer, length: number, flags: number, to: Buffer, toLength: number): number;
  close(fd: number): number;
  eventfd(count: number, flags: number): number;
  epoll_create1(flags: number): number;
  epoll_ctl(epoll: number, operation: number, fd: number, event: Int32Array): number;
  epoll_wait(epoll: number, events: Int32Array, most: number, timeoutMs: number): number;
}

const PROTOTYPES: Record<keyof SystemCalls, readonly [result: string, parameters: string]> = {
  socket: ['int', 'int, int, int'],
  bind: ['int', 'int, const void *, uint32_t'],
  setsockopt: ['int', 'int, int, int, const void *, uint32_t'],
  recvfrom: ['long', 'int, void *, size_t, int, void *, void *'],
  sendto: ['long', 'int, const void *, size_t, int, const void *, uint32_t'],
  close: ['int', 'int'],
  eventfd: ['int', 'unsigned int, int'],
  epoll_create1: ['int', 'int'],
  epoll_ctl: ['int', 'int, int, int, void *'],
  epoll_wait: ['int', 'int, void *, int, int'],
};

export interface Libc extends SystemCalls {
  /** Of the call that has just failed. */
  errno(): number;
}

/** Declared here, so that the build does not need the optional package. */
interface Koffi {
  load(path: null): { func(prototype: string): unknown };
  errno(): number;
}

/** The C library that Node itself runs on. Throws if the package koffi cannot be loaded. */
export function loadLibc(): Libc {
  const koffi = createRequire(import.meta.url)('koffi') as Koffi;
  const library = koffi.load(null);
  const calls = Object.entries(PROTOTYPES).map(([name, [result, parameters]]) => [
    name,
    library.func(`${result} ${name}(${parameters})`),
  ]);
  return Object.fromEntries([...calls, ['errno', koffi.errno]]) as Libc;
}

/** Returns the result of a call, or throws its failure in the shape of Node's own. */
export function checked(libc: Libc, call: keyof SystemCalls, result: number): number {
  if (result >= 0) return result;
  const errno = -libc.errno();
  const code = getSystemErrorName(errno);
  throw Object.assign(new Error(`${call} ${code}`), { code, errno });
}
