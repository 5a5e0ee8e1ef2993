import { crc32, deflateSync } from "node:zlib";
import { svgImage } from "./display.ts";
import { escapeHtml } from "./escape.ts";

interface Pixels {
  width: number;
  height: number;
  data: Uint8ClampedArray;
}

/** As much of a canvas as Plot uses: filled rectangles for a colour legend, and pixels for a raster. */
export function makeCanvas(): object {
  const rectangles: string[] = [];
  let pixels: Pixels | undefined;
  const context = {
    fillStyle: "#000",
    fillRect(x: number, y: number, width: number, height: number): void {
      const fill = escapeHtml(String(context.fillStyle));
      rectangles.push(`<rect x="${x}" y="${y}" width="${width}" height="${height}" fill="${fill}"/>`);
    },
    createImageData: (width: number, height: number): Pixels => ({
      width,
      height,
      data: new Uint8ClampedArray(width * height * 4),
    }),
    putImageData: (image: Pixels): void => void (pixels = image),
  };
  const canvas = {
    width: 300,
    height: 150,
    getContext: (): object => context,
    toDataURL(): string {
      if (pixels) return `data:image/png;base64,${encodePng(pixels).toString("base64")}`;
      const box = `viewBox="0 0 ${canvas.width} ${canvas.height}" preserveAspectRatio="none"`;
      return svgImage(`<svg ${box} shape-rendering="crispEdges">${rectangles.join("")}</svg>`).url;
    },
  };
  return canvas;
}

// Eight-bit RGBA. Each row starts with its filter, which is 0 for none.
function encodePng({ width, height, data }: Pixels): Buffer {
  const stride = width * 4;
  const rows = Buffer.alloc((stride + 1) * height);
  for (let y = 0; y < height; y++) rows.set(data.subarray(y * stride, (y + 1) * stride), y * (stride + 1) + 1);
  const header = Buffer.concat([word(width), word(height), Buffer.of(8, 6, 0, 0, 0)]);
  const signature = Buffer.from("\x89PNG\r\n\x1a\n", "latin1");
  return Buffer.concat([
    signature,
    block("IHDR", header),
    block("IDAT", deflateSync(rows)),
    block("IEND", Buffer.of()),
  ]);
}

function block(type: string, data: Buffer): Buffer {
  const body = Buffer.concat([Buffer.from(type), data]);
  return Buffer.concat([word(data.length), body, word(crc32(body))]);
}

function word(value: number): Buffer {
  return Buffer.of(value >>> 24, value >>> 16, value >>> 8, value);
}
