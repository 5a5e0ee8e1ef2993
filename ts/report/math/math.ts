import katex from "katex";
import css from "katex/dist/katex.min.css";
import { FONTS } from "./fonts.ts";

/** The classes that call for each of the fonts that most formulas do without. */
const USED_BY: Record<string, RegExp> = {
  AMS: /amsrm|mathbb|textbb/,
  Caligraphic: /mathcal/,
  Fraktur: /frak/,
  SansSerif: /sf\b|sfit/,
  Script: /mathscr|textscr/,
  Typewriter: /mathtt|texttt/,
  MainBold: /bf\b|bold/,
  MainItalic: /mathit|textit/,
  MathBold: /bold/,
};

/** Typesets the formulas of one page. A macro that one defines holds for those after it. */
export class Typesetter {
  readonly #macros: Record<string, string> = {
    // A label has no meaning outside LaTeX, and shows nothing there.
    "\\label": "\\@firstoftwo{}{#1}",
    "\\DeclareMathOperator": "\\gdef#1{\\operatorname{#2}}",
    // KaTeX has names that LaTeX leaves free, such as \R.
    "\\newcommand": "\\providecommand{#1}{}\\renewcommand{#1}",
  };
  #written: string = "";

  /** HTML for the eye, with MathML for screen readers. Throws if the TeX is not understood. */
  html(tex: string, displayMode: boolean): string {
    const html = katex.renderToString(tex, { displayMode, macros: this.#macros, globalGroup: true, strict: "ignore" });
    this.#written += html;
    return html;
  }

  /** The style sheet for the formulas so far, with the fonts that they use. */
  style(): string {
    const unused = Object.keys(USED_BY).filter((font) => !USED_BY[font].test(this.#written));
    return css.replace(/(@font-face\{[^}]*src:)url\(fonts\/KaTeX_(\w+)-(\w+)[^}]*\}/g, (_, rule, family, style) =>
      unused.some((font) => `${family}${style}`.startsWith(font))
        ? ""
        : `${rule}url(data:font/woff2;base64,${FONTS[family + style]})}`,
    );
  }
}
