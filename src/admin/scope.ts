import type { ZoneEventMap, ZoneEvents } from '../zone/events.js';

/** The time for which a way of watching the zone is turned on. */
export interface Scope {
  /** Listens to a zone event until the end. */
  on<Name extends keyof ZoneEventMap>(name: Name, listener: (...values: ZoneEventMap[Name]) => void): void;
  onEnd(action: () => void): void;
}

export function openScope(events: ZoneEvents): Scope & { end(): void } {
  const actions: (() => void)[] = [];
  return {
    on: (name, listener) => void actions.push(events.on(name, listener)),
    onEnd: (action) => void actions.push(action),
    end() {
      for (const action of actions.splice(0)) action();
    },
  };
}
