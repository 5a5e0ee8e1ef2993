import { StringDecoder } from "node:string_decoder";

export type Stream = "stdout" | "stderr";

/** Sends all that this thread prints to `receive`. */
export function captureOutput(receive: (stream: Stream, text: string) => void): void {
  for (const stream of ["stdout", "stderr"] as const) {
    const decoder = new StringDecoder();
    process[stream].write = (chunk: string | Uint8Array, ...rest: unknown[]): boolean => {
      const text = typeof chunk === "string" ? chunk : decoder.write(chunk);
      if (text) receive(stream, text);
      const done = rest.at(-1);
      if (typeof done === "function") process.nextTick(done);
      return true;
    };
  }
}
