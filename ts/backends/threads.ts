// The worker threads of a run. Each takes its tasks from the engine; this only starts, watches and ends them.
import { native } from "../native/addon.ts";
import type { Run, Seat } from "../native/binding.d.ts";
import { toCore } from "../native/json.ts";
import { errorData } from "../protocol/errors.ts";
import type { Failure } from "../protocol/events.ts";
import type { LoadRequest } from "../trace/load.ts";
import { INTERRUPTED, Thread } from "../worker/thread.ts";
import type { Overseer } from "./overseer.ts";

interface Member {
  thread: Thread;
  seat: Seat;
  number: number;
  isServing: boolean;
}

export class Crew {
  readonly #run: Run;
  readonly #overseer: Overseer;
  readonly #request: LoadRequest;
  /** The thread whose load of the plan is the run's. */
  readonly #first: Thread;
  readonly #members: Set<Member> = new Set();
  #isFirstSeated: boolean = false;
  #canGrow: boolean = true;

  constructor(run: Run, overseer: Overseer, first: Thread, request: LoadRequest) {
    this.#run = run;
    this.#overseer = overseer;
    this.#first = first;
    this.#request = request;
  }

  /** Whether a thread may still report an error in work that its last command left behind. */
  get isServing(): boolean {
    return [...this.#members].some(({ isServing }) => isServing);
  }

  staff(wanted: number): void {
    while (this.#members.size < wanted && (this.#canGrow || this.#members.size === 0)) {
      if (this.#isFirstSeated) this.#hire();
      else this.#seatFirst();
    }
  }

  #seat(thread: Thread): Member {
    const taken = new Set([...this.#members].map(({ number }) => number));
    let number = 0;
    while (taken.has(number)) number++;
    const member = { thread, seat: new native.Seat(number), number, isServing: false };
    this.#members.add(member);
    this.#run.addSeat(member.seat);
    thread.onEnd = (cause) => this.#drop(member, cause);
    thread.onNotice = (notice) => {
      if (notice.type === "output") this.#overseer.emit(notice);
      if (notice.type !== "rested") return;
      member.isServing = false;
      this.#overseer.wake();
    };
    return member;
  }

  #seatFirst(): void {
    this.#isFirstSeated = true;
    const member = this.#seat(this.#first);
    if (this.#first.hasEnded) this.#drop(member, INTERRUPTED);
    else this.#serve(member);
  }

  #hire(): void {
    const member = this.#seat(new Thread());
    member.thread.load(this.#request).then(
      () => this.#members.has(member) && this.#serve(member),
      (error: unknown) => {
        if (!this.#members.has(member)) return;
        this.#drop(member, INTERRUPTED);
        this.#canGrow = false;
        if (this.#members.size === 0) this.#overseer.fail(error);
        else
          this.#overseer.emit({ type: "message", text: `No further worker will start. ${errorData(error).message}` });
      },
    );
  }

  #serve(member: Member): void {
    member.isServing = true;
    member.thread.tell({ type: "serve", seat: member.seat.share(), run: this.#run.share() });
  }

  /** Stops the commands that have passed a limit, or all of them after an interrupt. */
  enforce(isInterrupt: boolean): void {
    for (const member of this.#members) {
      const cause = member.thread.enforce(member.seat, isInterrupt);
      if (cause?.kind === "stalled") this.#overseer.emit({ type: "message", text: cause.message });
      if (cause) this.#drop(member, cause);
    }
  }

  #drop(member: Member, cause: Failure): void {
    if (!this.#members.delete(member)) return;
    this.#run.dropSeat(member.seat, member.thread === this.#first, toCore(cause));
    member.thread.end();
    this.#overseer.wake();
  }

  dismiss(): void {
    for (const member of this.#members) this.#drop(member, INTERRUPTED);
  }
}
