/** The titles that divide an exported script. `import` knows one by them. */
export const SECTIONS = {
  steps: "Steps, in dependency order",
  standIns: "Stand-ins for rmake",
} as const;

/** A section's title as a comment. */
export function sectionComment(title: string): string {
  return `// ---- ${title}`;
}

/** The line that opens a section: its comment, or a notebook's heading once that has become a comment. */
export function sectionLine(title: string): RegExp {
  return new RegExp(`^// (?:----|##) ${title}$`, "m");
}
