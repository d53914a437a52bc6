import { Worker } from 'node:worker_threads';
import { describeError } from '../base/errors.js';
import type { Change, Contents, StateAccess, Table } from './tables.js';

export type Request = { [Name in keyof StateAccess]: [Name, ...Parameters<StateAccess[Name]>] }[keyof StateAccess];
export type Response = { readonly result: unknown } | { readonly failure: string };

/** The state file in a thread of its own, which answers in order. */
export class StateThread implements StateAccess {
  readonly #worker = new Worker(new URL('./worker.js', import.meta.url));
  readonly #waiting: ((response: Response) => void)[] = [];
  #death: string | undefined;

  constructor() {
    this.#worker.on('message', (response: Response) => this.#waiting.shift()?.(response));
    this.#worker.on('error', (error) => {
      this.#death = describeError(error);
    });
    this.#worker.on('exit', () => {
      this.#death ??= 'its thread has ended';
      for (const answer of this.#waiting.splice(0)) answer({ failure: this.#death });
    });
  }

  open(directory: string): Promise<Contents> {
    return this.#ask(['open', directory]);
  }

  write(changes: readonly Change[]): Promise<void> {
    return this.#ask(['write', changes]);
  }

  read(table: Table, key: string): Promise<string | undefined> {
    return this.#ask(['read', table, key]);
  }

  close(): Promise<void> {
    return this.#ask<void>(['close']).finally(() => this.#worker.terminate());
  }

  #ask<Result>(request: Request): Promise<Result> {
    if (this.#death !== undefined) return Promise.reject(new Error(this.#death));
    this.#worker.postMessage(request);
    return new Promise((resolve, reject) => {
      this.#waiting.push((response) =>
        'failure' in response ? reject(new Error(response.failure)) : resolve(response.result as Result),
      );
    });
  }
}
