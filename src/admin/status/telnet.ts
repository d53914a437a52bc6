const IAC = 255;
const [SUBNEGOTIATION_END, INTERRUPT, SUBNEGOTIATION, WILL, WONT, DO, DONT] = [240, 244, 250, 251, 252, 253, 254];
const ECHO = 1;
const [NUL, CONTROL_D, BACKSPACE, LF, CR, DELETE] = [0, 4, 8, 10, 13, 127];
/** Room for a `debug set` with a long value. */
export const MAX_LINE_BYTES = 65_536;

/** A client stops echoing, as for a password, while we claim that we do. */
export const HIDE_INPUT = Buffer.from([IAC, WILL, ECHO]);
export const SHOW_INPUT = Buffer.from([IAC, WONT, ECHO]);

export interface TelnetEvents {
  line(bytes: Buffer): void;
  reply(bytes: Buffer): void;
  /** Ctrl-D, an interrupt, or a line too long to be a command. No event follows. */
  quit(isLineTooLong: boolean): void;
}

/** Cuts a telnet client's input (RFC 854) into lines, and declines every option. Raw clients work the same. */
export class TelnetReader {
  #line: number[] = [];
  #state: 'text' | 'afterCr' | 'command' | 'option' | 'subnegotiation' | 'subnegotiationCommand' | 'done' = 'text';
  #verb = 0;

  constructor(private readonly events: TelnetEvents) {}

  push(chunk: Buffer): void {
    for (const byte of chunk) this.#take(byte);
  }

  /** A last line without a line end still counts. */
  end(): void {
    if (this.#state !== 'done' && this.#line.length > 0) this.#endLine();
  }

  #take(byte: number): void {
    const state = this.#state;
    if (state === 'done') return;
    this.#state = 'text';
    if (state === 'command') this.#command(byte);
    else if (state === 'option') this.#option(byte);
    else if (state === 'subnegotiation') this.#state = byte === IAC ? 'subnegotiationCommand' : state;
    else if (state === 'subnegotiationCommand') this.#state = byte === SUBNEGOTIATION_END ? 'text' : 'subnegotiation';
    else if (state !== 'afterCr' || byte !== LF) this.#text(byte);
  }

  #text(byte: number): void {
    if (byte === IAC) this.#state = 'command';
    else if (byte === CR || byte === LF) {
      this.#state = byte === CR ? 'afterCr' : 'text';
      this.#endLine();
    } else if (byte === BACKSPACE || byte === DELETE) this.#line.pop();
    else if (byte === CONTROL_D) this.#quit();
    else if (byte !== NUL) this.#append(byte);
  }

  #append(byte: number): void {
    if (this.#line.push(byte) > MAX_LINE_BYTES) this.#quit();
  }

  #command(byte: number): void {
    this.#verb = byte;
    if (byte === IAC) this.#append(byte);
    else if (byte >= WILL) this.#state = 'option';
    else if (byte === SUBNEGOTIATION) this.#state = 'subnegotiation';
    else if (byte === INTERRUPT) this.#quit();
  }

  /** DO ECHO is the client agreeing to `HIDE_INPUT`. WONT and DONT need no answer. */
  #option(option: number): void {
    if (this.#verb === WILL) this.events.reply(Buffer.from([IAC, DONT, option]));
    if (this.#verb === DO && option !== ECHO) this.events.reply(Buffer.from([IAC, WONT, option]));
  }

  #endLine(): void {
    const line = Buffer.from(this.#line);
    this.#line = [];
    this.events.line(line);
  }

  #quit(): void {
    this.#state = 'done';
    this.events.quit(this.#line.length > MAX_LINE_BYTES);
  }
}
