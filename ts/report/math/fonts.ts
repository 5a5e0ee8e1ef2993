// KaTeX's fonts, as base64, by family and style.
import AMSRegular from "katex/dist/fonts/KaTeX_AMS-Regular.woff2";
import CaligraphicBold from "katex/dist/fonts/KaTeX_Caligraphic-Bold.woff2";
import CaligraphicRegular from "katex/dist/fonts/KaTeX_Caligraphic-Regular.woff2";
import FrakturBold from "katex/dist/fonts/KaTeX_Fraktur-Bold.woff2";
import FrakturRegular from "katex/dist/fonts/KaTeX_Fraktur-Regular.woff2";
import MainBold from "katex/dist/fonts/KaTeX_Main-Bold.woff2";
import MainBoldItalic from "katex/dist/fonts/KaTeX_Main-BoldItalic.woff2";
import MainItalic from "katex/dist/fonts/KaTeX_Main-Italic.woff2";
import MainRegular from "katex/dist/fonts/KaTeX_Main-Regular.woff2";
import MathBoldItalic from "katex/dist/fonts/KaTeX_Math-BoldItalic.woff2";
import MathItalic from "katex/dist/fonts/KaTeX_Math-Italic.woff2";
import SansSerifBold from "katex/dist/fonts/KaTeX_SansSerif-Bold.woff2";
import SansSerifItalic from "katex/dist/fonts/KaTeX_SansSerif-Italic.woff2";
import SansSerifRegular from "katex/dist/fonts/KaTeX_SansSerif-Regular.woff2";
import ScriptRegular from "katex/dist/fonts/KaTeX_Script-Regular.woff2";
import Size1Regular from "katex/dist/fonts/KaTeX_Size1-Regular.woff2";
import Size2Regular from "katex/dist/fonts/KaTeX_Size2-Regular.woff2";
import Size3Regular from "katex/dist/fonts/KaTeX_Size3-Regular.woff2";
import Size4Regular from "katex/dist/fonts/KaTeX_Size4-Regular.woff2";
import TypewriterRegular from "katex/dist/fonts/KaTeX_Typewriter-Regular.woff2";

export const FONTS: Record<string, string> = {
  AMSRegular,
  CaligraphicBold,
  CaligraphicRegular,
  FrakturBold,
  FrakturRegular,
  MainBold,
  MainBoldItalic,
  MainItalic,
  MainRegular,
  MathBoldItalic,
  MathItalic,
  SansSerifBold,
  SansSerifItalic,
  SansSerifRegular,
  ScriptRegular,
  Size1Regular,
  Size2Regular,
  Size3Regular,
  Size4Regular,
  TypewriterRegular,
};
