import type { RunEvent } from "../protocol/events.ts";

type Untimed<Event> = Event extends unknown ? Omit<Event, "time"> : never;

/** An event that gets its time when it is emitted. */
export type NewEvent = Untimed<RunEvent>;

/** What threads and back ends may ask of the loop that supervises a run. */
export interface Supervisor {
  emit(event: NewEvent): void;
  /** Makes it look at the engine now. */
  wake(): void;
  /** Ends the run with an error. */
  fail(error: unknown): void;
}

/** Which commands must stop after an interrupt: at first those outside pools, and then all. */
export type Stopping = "unpooled" | "all";
