// Keeps secrets out of all that is hashed. A text has a token in the place of each, so its hash outlives a new value.

/** A shorter secret, such as `postgres`, is too likely to occur by chance to be looked for inside other texts. */
const SHORTEST = 12;
/** Private-use characters, which JSON leaves as they are. */
const [OPEN, CLOSE] = ["\ue000", "\ue001"];
const TOKEN = /\ue000([^\ue001]*)\ue001/g;
/** The names in tokens that stand for no variable. None has such a name. */
const [PASSWORD, SHORTENED] = ["=password", "=shortened "];
/** What may stand before a short secret in a longer text. */
const SHORT_IN_CONTEXT = /(:\/\/[^\s:@/]*:)([^\s/]+)(?=@)|([=] ?|\b(?:Bearer|Basic|Token) )([^\s&;]+)/g;
const URL_PASSWORD = /^((?:https?|ftp):\/\/[^\s:@/]*:)([^\s/]+)(?=@)/i;

const tokenOf = (name: string): string => OPEN + name + CLOSE;

/** The password of a URL that `fileIn` can track. */
export const passwordOf = (url: unknown): string | undefined =>
  typeof url === "string" ? URL_PASSWORD.exec(url)?.[2] : undefined;

/** The secrets of one load of a plan. */
export class SecretTable {
  /** By variable: the text that `secret` gives for it, if any. */
  readonly #texts: Map<string, string | undefined> = new Map();
  /** The variables that are unset, so that their text is a fallback. */
  readonly #fallbacks: Set<string> = new Set();
  /** By token: a text that was shortened with a token in it, and how. */
  readonly #shortened: Map<string, [text: string, shorten: (text: string) => string]> = new Map();
  /** Each text with the token of a password, as it was. */
  readonly #withPasswords: Map<string, string> = new Map();
  /** Hears of each value that must be masked. */
  onValue?: (name: string, value: string) => void;

  get names(): string[] {
    return [...this.#texts.keys()];
  }

  has(name: string): boolean {
    return this.#texts.has(name);
  }

  /** Makes a variable secret, and gives its value. The read is not observed. */
  read(name: string, fallback?: string): string | undefined {
    const env = (globalThis as Record<symbol, NodeJS.ProcessEnv>)[Symbol.for("rmake.environment")] ?? process.env;
    const value = Object.hasOwn(env, name) ? env[name] : undefined;
    if (value !== undefined && (value !== this.#texts.get(name) || this.#fallbacks.has(name)))
      this.onValue?.(name, value);
    if (value === undefined) this.#fallbacks.add(name);
    else this.#fallbacks.delete(name);
    this.#texts.set(name, value ?? fallback ?? this.#texts.get(name));
    return value ?? fallback;
  }

  /** Looks at each variable again, since the plan may have set it, as from a `.env` file. */
  refresh(): void {
    for (const name of this.#texts.keys()) this.read(name);
  }

  /** What stands for a secret variable's value. */
  token(name: string): string {
    return tokenOf(name);
  }

  /** `text` with a token for each secret. A short one or a fallback counts only alone, or where a credential goes. */
  hide(text: string): string {
    if (this.#texts.size === 0) return text;
    for (const [name, secret] of this.#texts) {
      if (!secret || !text.includes(secret)) continue;
      const token = tokenOf(name);
      if (text === secret || this.#isLong(name)) text = text.replaceAll(secret, token);
      else {
        const replace = (all: string, ...parts: (string | undefined)[]): string =>
          (parts[1] ?? parts[3]) === secret ? (parts[0] ?? parts[2]) + token : all;
        text = text.replace(SHORT_IN_CONTEXT, replace);
      }
    }
    return text;
  }

  #isLong(name: string): boolean {
    return !this.#fallbacks.has(name) && (this.#texts.get(name)?.length ?? 0) >= SHORTEST;
  }

  /** Whether `text` holds a secret that must not be shown. */
  isIn(text: string): boolean {
    return (
      this.#texts.size > 0 && this.names.some((name) => this.#isLong(name) && text.includes(this.#texts.get(name)!))
    );
  }

  /** Whether `text` is a short secret or a fallback, which another variable may equal by chance. */
  isShort(text: string): boolean {
    return this.#texts.size > 0 && this.names.some((name) => this.#texts.get(name) === text && !this.#isLong(name));
  }

  /** A URL, or just its password, with a token for that password. */
  hidePassword(text: string, password: string): string {
    const hidden = text === password ? tokenOf(PASSWORD) : text.replace(URL_PASSWORD, `$1${tokenOf(PASSWORD)}`);
    this.#withPasswords.set(hidden, text);
    return hidden;
  }

  /** Shortens a text so that `formerLabels` can still tell what it would have come to with its secrets in it. */
  shorten(text: string, shorten: (text: string) => string, hash: (text: string) => string): string {
    if (this.#texts.size === 0 || !text.includes(OPEN)) return shorten(text);
    const name = SHORTENED + hash(text);
    this.#shortened.set(name, [text, (former) => this.shorten(former, shorten, hash)]);
    return tokenOf(name);
  }

  #reveal(text: string, names: readonly string[]): string {
    return text.replace(TOKEN, (token, name: string) => {
      const [whole, shorten] = this.#shortened.get(name) ?? [];
      if (whole !== undefined) return shorten!(this.#reveal(whole, names));
      return names.includes(name) ? (this.#texts.get(name) ?? token) : token;
    });
  }

  /**
   * The labels of a capture graph as they were before one secret, all secrets, or the passwords were hidden. Results
   * that were built then are still current. Each list has the labels that differ, with their indices.
   */
  formerLabels(labels: readonly string[]): [number, string][][] {
    const { names } = this;
    if (names.length + this.#withPasswords.size === 0) return [];
    const hidden = [...labels.entries()].filter(([, label]) => label.includes(OPEN));
    const sets = names.length > 1 ? [...names.map((name) => [name]), names] : [names];
    const ways = sets.map((set) => (label: string) => this.#reveal(label, set));
    return [...ways, (label: string) => this.#withPasswords.get(label) ?? label]
      .map((way) =>
        hidden.map(([at, label]): [number, string] => [at, way(label)]).filter(([at, text]) => text !== labels[at]),
      )
      .filter((former) => former.length > 0);
  }
}
