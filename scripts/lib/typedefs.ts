/** The checked-in declarations of the addon. */
export const BINDING_TYPES = "ts/native/binding.d.ts";

/** Renders the definitions that `#[napi]` wrote into `typeDefDir` while the binding compiled. */
export async function renderTypeDefs(typeDefDir: string): Promise<string> {
  const { generateTypeDef } = await import("@napi-rs/cli");
  const dtsHeader = "// Generated from crates/binding by `npm run build`. Do not edit.\n\n";
  return (await generateTypeDef({ typeDefDir, dtsHeader, constEnum: false, cwd: process.cwd() })).dts;
}
