import { drawMark } from "../draw.ts";
import type { Tone } from "../theme.ts";

/** An element that the page is known to have. */
export function byId<T extends Element = HTMLElement>(id: string): T {
  return document.querySelector<T>(`#${id}`)!;
}

/** A new element. Strings among its children become text, never markup. */
export function element(tag: string, className: string, ...children: (Element | string)[]): HTMLElement {
  const made = document.createElement(tag);
  if (className) made.className = className;
  made.append(...children);
  return made;
}

/** A button that calls `press`. */
export function button(className: string, press: () => void, ...children: (Element | string)[]): HTMLElement {
  const made = element("button", className, ...children);
  made.addEventListener("click", press);
  return made;
}

/** The drawing's mark for a tone, to go beside text. */
export function mark(tone: Tone): HTMLElement {
  const made = element("span", "mark");
  made.innerHTML = `<svg class="${tone}" viewBox="0 0 16 16" aria-hidden="true">${drawMark(tone, 8, 8)}</svg>`;
  return made;
}
