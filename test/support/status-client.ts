import { setTimeout as sleep } from 'node:timers/promises';

/** A status port client that keeps all that it is sent. */
export class StatusClient {
  bytes = Buffer.alloc(0);
  closed = false;

  constructor(
    private readonly world,
    readonly stream,
  ) {
    const data = (chunk) => {
      this.bytes = Buffer.concat([this.bytes, chunk]);
    };
    stream.attach({ data, closed: () => Object.assign(this, { closed: true }) });
  }

  /** The lines that came since the last call. */
  take() {
    const lines = this.bytes.toString().split('\r\n');
    this.bytes = Buffer.alloc(0);
    return lines.at(-1) === '' ? lines.slice(0, -1) : lines;
  }

  async send(data) {
    this.stream.write(typeof data === 'string' ? `${data}\r\n` : data);
    await this.world.settle();
  }

  /** For what takes real time, such as checking a password or reading a config. */
  async waitFor(pattern) {
    for (let tries = 0; !pattern.test(this.bytes.toString()); tries++) {
      if (tries > 4000) throw new Error(`no ${pattern} in ${JSON.stringify(this.bytes.toString().slice(-300))}`);
      await sleep(2);
      await this.world.settle();
    }
    return this.take();
  }

  /** Drops what came before, and returns the reply's lines. */
  async ask(command, until = /\r\n$/) {
    this.take();
    await this.send(command);
    return this.waitFor(until);
  }

  list(command) {
    return this.ask(command, /^;\r\n/m);
  }
}
