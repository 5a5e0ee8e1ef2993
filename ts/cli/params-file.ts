// Parses a file of parameters. JSON is YAML too, so one parser gives both their places.
import { isMap, LineCounter, parseDocument, visit } from "yaml";

export function parseParams(text: string): { value: unknown } | { fault: string; line: number; column: number } {
  const lineCounter = new LineCounter();
  const document = parseDocument(text, { lineCounter, prettyErrors: false, merge: true, logLevel: "silent" });
  const at = (offset: number, fault: string): ReturnType<typeof parseParams> => {
    const { line, col } = lineCounter.linePos(offset);
    return { fault, line, column: col };
  };
  const [error] = [...document.errors, ...document.warnings];
  if (error) return at(error.pos[0], error.code === "MULTIPLE_DOCS" ? "It holds several documents" : error.message);
  if (document.contents === null) return { value: {} };
  const isJson = isMap(document.contents) && document.contents.flow === true;
  visit(document, {
    // YAML would make numbers of `1.10` and `01234`, and both would round a long id. The fallback's type decides.
    Scalar(key, node, path) {
      const isTop = key === "value" && path.length === 3;
      const isBent = typeof node.value === "number" && /^[+-]?(?:0\d|\d{16,}$)/.test(node.source ?? "");
      const isPlain = typeof node.value === "number" ? Number(node.source) === node.value : node.value !== null;
      if (isBent || (isTop && !isJson && isPlain)) node.value = node.source;
      else if (typeof node.value === "number" && !Number.isFinite(node.value)) node.value = String(node.value);
    },
  });
  try {
    return { value: document.toJS() ?? {} };
  } catch (failure) {
    return at(0, (failure as Error).message);
  }
}
