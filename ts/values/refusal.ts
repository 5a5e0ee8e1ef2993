/** Thrown inside a traversal, which keeps no path: the path is only searched for once something is wrong. */
export class Refusal {
  readonly culprit: unknown;
  readonly what: string;
  readonly key: string | symbol | undefined;

  /** `what` describes `culprit`, or its property `key`: "a function". */
  constructor(culprit: unknown, what: string, key?: string | symbol) {
    this.culprit = culprit;
    this.what = what;
    this.key = key;
  }
}
