/** A number under which threads share the sources that they load, until `native.releaseSources`. */
export function newSnapshot(): number {
  return Math.floor(Math.random() * 2 ** 31);
}
