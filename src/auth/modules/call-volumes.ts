/** The calls in progress under each [CapacityControl] rule. A reload keeps the count of a rule that stays. */
export class CallVolumes {
  readonly #counts = new Map<string, number>();

  countOf(rule: string): number {
    return this.#counts.get(rule) ?? 0;
  }

  /** Returns the function that takes the call out again, the first time that it is called. */
  add(rule: string): () => void {
    let isCounted = true;
    this.#counts.set(rule, this.countOf(rule) + 1);
    return () => {
      if (isCounted) this.#counts.set(rule, this.countOf(rule) - 1);
      isCounted = false;
    };
  }
}
