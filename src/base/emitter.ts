type Listener<Arguments extends unknown[]> = (...values: Arguments) => void;

/** Typed events. A listener that throws is reported and never reaches the code that emitted. */
export class Emitter<Events extends { [Name in keyof Events]: unknown[] }> {
  readonly #listeners: { [Name in keyof Events]?: Listener<Events[Name]>[] } = {};

  constructor(private readonly onFault: (error: unknown) => void) {}

  /** Returns the function that removes the listener. */
  on<Name extends keyof Events>(name: Name, listener: Listener<Events[Name]>): () => void {
    this.#listeners[name] = [...(this.#listeners[name] ?? []), listener];
    return () => {
      this.#listeners[name] = this.#listeners[name]?.filter((other) => other !== listener);
    };
  }

  emit<Name extends keyof Events>(name: Name, ...values: Events[Name]): void {
    const listeners = this.#listeners[name];
    if (!listeners) return;
    for (const listener of listeners) {
      try {
        listener(...values);
      } catch (error) {
        this.onFault(error);
      }
    }
  }
}
