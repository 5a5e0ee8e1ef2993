import type { Place, Problem } from "../../protocol/errors.ts";
import type { Site } from "../../loader/module.ts";

/** What the tracer could not see or find. Each is told once, though nested functions share their text. */
export class Problems {
  /** The code whose variable is being traced, and that variable. */
  user?: Site;
  label = "";
  readonly #found = new Map<string, Problem>();

  unseenCode(what: string, place: Place): void {
    const hint = "Use code that is written out, track its file with fileIn(), or wrap it in noDeps() to accept this.";
    this.#blindSpot(`rmake cannot see what ${what} runs, and may miss a change to it.`, hint, place);
  }

  /** A value that is neither readable nor made by a known expression. */
  unseenValue(what: string): void {
    const message = `rmake cannot see all of ${what}${this.label ? ` in ${this.label}` : ""}, and may miss a change to it.`;
    const hint =
      "Assign it to a top-level const where it is made, make it inside the command, or wrap its use in noDeps().";
    this.#blindSpot(message, hint, this.user?.module.place(this.user.at));
  }

  unclaimedOutput(path: string): void {
    const message = `rmake cannot see who writes ${path}: the top level marked it, and put it into a longer text.`;
    const hint = "Make that text inside the command, with its calls of fileIn() and fileOut().";
    this.#blindSpot(message, hint, this.user?.module.place(this.user.at));
  }

  replacedRandom(): void {
    const message = "The plan replaces Math.random, so rmake cannot seed it, and draws depend on what ran before.";
    this.#blindSpot(message, "Set `seed` in the config, or make a generator in the command from `context.seed`.");
  }

  changedZone(): void {
    const message = "The plan sets process.env.TZ, which Node ignores in the threads that run commands.";
    this.#blindSpot(message, "Set TZ in the environment that starts rmake, or give each date format a timeZone.");
  }

  undefinedName(name: string, place: Place): void {
    // A tracked package's code for browsers is not the user's to mend.
    if (place.file.includes("node_modules/")) return;
    const hint = "Declare or import it, or check its spelling.";
    this.#add({ severity: "error", kind: "undefined-name", message: `${name} is not defined.`, hint, places: [place] });
  }

  list(): Problem[] {
    return [...this.#found.values()];
  }

  #blindSpot(message: string, hint: string, place?: Place): void {
    this.#add({ severity: "warning", kind: "blind-spot", message, hint, places: place ? [place] : [] });
  }

  #add(problem: Problem): void {
    this.#found.set(JSON.stringify([problem.message, problem.places]), problem);
  }
}
