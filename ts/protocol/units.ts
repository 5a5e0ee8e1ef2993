function two(value: number): string {
  return String(value).padStart(2, "0");
}

/** Whole seconds: `7s`, `2m05s`, `3h20m`. */
export function clock(seconds: number): string {
  const whole = Math.floor(seconds);
  if (whole < 60) return `${whole}s`;
  if (whole < 3600) return `${Math.floor(whole / 60)}m${two(whole % 60)}s`;
  return `${Math.floor(whole / 3600)}h${two(Math.floor(whole / 60) % 60)}m`;
}

/** A measured time: `<1ms`, `12ms`, `1.4s`, `2m05s`. */
export function duration(seconds: number): string {
  if (seconds === 0) return "0s";
  if (seconds < 0.001) return "<1ms";
  if (seconds < 0.9995) return `${Math.round(seconds * 1000)}ms`;
  return seconds < 59.95 ? `${seconds.toFixed(1)}s` : clock(Math.round(seconds));
}

/** A size in decimal units: `512 B`, `1.2 MB`. */
export function bytes(size: number): string {
  if (size < 1000) return `${size} B`;
  const units = ["kB", "MB", "GB", "TB"];
  const index = units.findIndex((_, at) => size < 999.95 * 1000 ** (at + 1) || at === units.length - 1);
  return `${(size / 1000 ** (index + 1)).toFixed(1)} ${units[index]}`;
}

/** `1,234,567`, in every locale. */
export function count(value: number): string {
  return value < 1000 ? String(value) : String(value).replace(/\B(?=(\d{3})+$)/g, ",");
}

/** `1 target`, `2 targets`. */
export function plural(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? "" : "s"}`;
}

/** A moment in local time: `2031-04-09 14:03:59`. */
export function moment(when: string | number): string {
  const date = new Date(when);
  const day = `${date.getFullYear()}-${two(date.getMonth() + 1)}-${two(date.getDate())}`;
  return `${day} ${two(date.getHours())}:${two(date.getMinutes())}:${two(date.getSeconds())}`;
}
